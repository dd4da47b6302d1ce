"""A take written for other programs, for people and for archives."""
