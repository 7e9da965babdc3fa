"""A small grid, for the tests of kernels against their plain twins."""

import numpy as np

from ircur.stream.frames.layout import Layout

F = np.float32
LAYOUT = Layout.of(131, 263, 1920)
STRIDE, inside = LAYOUT.grid[1], LAYOUT.inside


def near(got, wanted, tolerance=1.01):
    np.testing.assert_allclose(np.asarray(got, float), wanted, atol=tolerance, rtol=0)
