"""The array type, and a constant that kernels share with the laws."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

LOG_2PI = math.log(2 * math.pi)
