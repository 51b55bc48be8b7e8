"""Swarm searches over positions in the unit cube. Each is a `search.Swarm`, and knows no railway."""
