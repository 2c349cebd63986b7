"""Type aliases shared across the package."""

import datetime

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Seed = int | np.random.Generator | np.random.SeedSequence | None
When = float | str | datetime.date | np.datetime64
