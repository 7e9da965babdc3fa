import numpy as np
import pytest
from pycocotools import mask as coco

from ircur.adapters.messaging import wire


def message(mask, encoding, payload=None):
    header = {"camera": "door", "height": mask.shape[0], "width": mask.shape[1], "encoding": encoding}
    return wire.Message(wire.encode("mask", header, payload or wire.encode_mask(mask, encoding)))


@pytest.mark.parametrize("shape", [(1, 1), (7, 5), (120, 160), (2160, 3840)])
@pytest.mark.parametrize("share", [0, 0.00001, 0.3, 1])
def test_it_is_cocos_string_and_shadows_are_background(shape, share):
    values = np.random.default_rng(0).random(shape, np.float32)
    mask = np.where(values < share, np.uint8(255), np.uint8(127) * (values > 0.9))
    assert wire.encode_mask(mask, "rle") == coco.encode(np.asfortranarray(mask == 255))["counts"]
    assert np.array_equal(message(mask, "rle").mask, np.uint8(255) * (mask == 255))


def test_an_unknown_encoding_is_an_error():
    with pytest.raises(ValueError, match="upgrade"):
        _ = message(np.zeros((4, 4)), "newer", b"?").mask
