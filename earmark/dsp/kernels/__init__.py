"""Machinery for compiled kernels, apart from any signal processing."""
