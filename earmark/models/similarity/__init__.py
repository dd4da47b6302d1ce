"""Distances between pieces, duplicate detection and tags."""
