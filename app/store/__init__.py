"""Postgres: its tables and queries, and the private server."""
