"""Measures the product on outside data, with outside checkers. Run `uv run python -m benchmarks --help`."""
