"""Pure computation: no HTTP, SQL, files or environment."""
