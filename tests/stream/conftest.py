import numpy as np
import pytest
from scipy import ndimage

from support.planes import LAYOUT, inside


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def speckles(rng):
    mask = LAYOUT.plane(np.uint8)
    inside(mask)[:] = ndimage.gaussian_filter(rng.normal(size=LAYOUT.inner), 1.2) > 0.1
    return mask
