"""The capture process: inputs, the ring buffer and the recorder. It never imports numba."""
