"""Cuts a stream of classified windows into segments (Marolt 2009)."""
