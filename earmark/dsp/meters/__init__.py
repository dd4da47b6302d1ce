"""Levels, loudness and the mono mix, at the native rate."""
