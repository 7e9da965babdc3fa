"""The kinds of array that the steps pass around. A plane is flat, with a value for each cell of the grid."""

import numpy as np
from numpy.typing import NDArray

# A plane of grey levels, or of one kind of difference.
Plane = NDArray[np.uint8]
# The planes Y, U and V, one after another. The bytes of U and V are signed.
Planes = NDArray[np.uint8]
# A frame as the window holds it: its `Planes`, and then the pixels of its luma.
Column = NDArray[np.uint8]
# A picture or a mask, with rows.
Pixels = NDArray[np.uint8]
# A plane of 0 and 1.
CellMask = NDArray[np.uint8]
# A plane of seconds, grey levels or counts.
FloatPlane = NDArray[np.float32]
# A plane for each kind of difference in `noise_kinds.py`, with its usual size in grey levels.
NoiseLevels = NDArray[np.float32]

# Places in a plane, or rows of a column.
Indices = NDArray[np.int64]
# The first cell of each of some blocks, in rising order. A block is two rows of eight cells.
Blocks = NDArray[np.int64]
# A 2×3 or 3×3 matrix. As a rule it takes a place in the model to its place in the frame.
Warp = NDArray[np.float64]

# The left factor of the low-rank part L, as rank × rows, in grey levels.
Components = NDArray[np.float32]
# One column of R, as a weight for each component.
Coefficients = NDArray[np.float32]

# Stretches of a mask's rows, as `foreground/regions.py` finds them.
Runs = NDArray[np.int32]
# An array of `BLOB`.
Blobs = NDArray[np.void]
BLOB = np.dtype(
    [
        # The box is in cells, and its right and bottom are exclusive.
        ("left", np.int64),
        ("top", np.int64),
        ("right", np.int64),
        ("bottom", np.int64),
        ("area", np.int64),  # This is the number of its cells.
        ("stirring", np.int64),  # So many of them have changed lately.
        ("belief", np.int64),  # This is the sum of the classifier's belief over them.
        ("contrast", np.int64),  # This is the sum of their differences from the background.
    ]
)
