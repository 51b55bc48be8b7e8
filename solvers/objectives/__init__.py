"""Several objectives at once: their weights, fronts of trade-offs, and measures of a front."""
