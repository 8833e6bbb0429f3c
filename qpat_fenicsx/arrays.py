"""Names for the array types in annotations."""

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.floating]
type Indices = NDArray[np.integer]
type Flags = NDArray[np.bool_]
