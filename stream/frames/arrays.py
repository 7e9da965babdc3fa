"""The kinds of array that the steps pass around. A plane is flat, with a value for each cell of the grid."""

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.uint8]  # grey levels, or one kind of difference
Planes = NDArray[np.uint8]  # Y, U and V, one after another; the bytes of U and V are signed
Column = NDArray[np.uint8]  # a frame as the window holds it: `Planes`, then the luma's pixels
Pixels = NDArray[np.uint8]  # a picture or a mask, as rows
CellMask = NDArray[np.uint8]  # a plane of 0 and 1
Indices = NDArray[np.int64]  # of cells, or of a column's rows
Blocks = NDArray[np.int64]  # the first cell of each of some blocks of two rows of eight, in rising order
Warp = NDArray[np.float64]  # 2×3 or 3×3, as a rule from a place in the model to its place in the frame

Components = NDArray[np.float32]  # rank × rows: L's left factor, in grey levels
Coefficients = NDArray[np.float32]  # one column of R, as a weight for each component
FloatPlane = NDArray[np.float32]  # seconds, levels or counts, for each cell

NoiseLevels = NDArray[np.float32]  # a plane for each kind of difference, with its usual size in grey levels

Runs = NDArray[np.int32]  # stretches of a mask's rows; only `regions` and its callers' kernels read them
Blobs = NDArray[np.void]  # of `BLOB`: in cells, with the count of those that stir, and two sums over them
BLOB = np.dtype(
    [
        (name, np.int64)
        for name in ("left", "top", "right", "bottom", "area", "stirring", "belief", "contrast")
    ]
)
