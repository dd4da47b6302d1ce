"""The array types of the analysis."""

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]

Indices = NDArray[np.int64]

Floats = NDArray[np.float32]
