"""Scores of feature learners, classifiers and similarity methods on a user's labels."""
