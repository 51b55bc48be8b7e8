"""File formats other than the scenario, one module or package to each."""
