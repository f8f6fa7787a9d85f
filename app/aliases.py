"""Names for the array and document types that every package passes around."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# Arrays of two and three dimensions. To the compiler, a plain `Floats` has one.
Matrix = Annotated[Floats, 2]
Cube = Annotated[Floats, 3]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Document = dict[str, Any]  # a JSON object, only at the point where it is read or written
