"""Rhythm, melody, timbre and harmony features (Panteli et al. 2017)."""
