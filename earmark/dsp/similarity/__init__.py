"""The features by which pieces are compared and tagged."""
