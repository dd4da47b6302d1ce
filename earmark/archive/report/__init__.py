"""An archive's HTML report."""
