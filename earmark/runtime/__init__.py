"""Worker pools, signals and process settings."""
