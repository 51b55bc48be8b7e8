"""Scenarios and plans, in the railway's own terms."""
