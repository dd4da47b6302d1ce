"""Corpus access, generated audio and rigs, shared by scripts, benchmarks and tests."""
