"""The classifiers' input features."""
