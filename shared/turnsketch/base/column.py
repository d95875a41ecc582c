"""The array type in which ids, deltas and times are held."""

import numpy as np
from numpy.typing import NDArray

Column = NDArray[np.int64]
