import cv2
import numpy as np
import pytest

from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.reduction import ReducedFrame
from support.planes import F, near


@pytest.mark.parametrize(
    "size", [(120, 160), (241, 323), (360, 640), (482, 674), (720, 1280), (1080, 1920), (1000, 8192)]
)
def test_colour_reduction(rng, size):
    layout = Layout.of(*size, 8192)
    frame = cv2.resize(rng.integers(256, size=(40, 50, 3), dtype=np.uint8), size[::-1])
    frame[:40, :40] = 255
    picture, (down, across), factor = ReducedFrame(layout), layout.inner, layout.factor
    picture.load(frame)
    means = (
        frame[: down * factor, : across * factor].reshape(down, factor, across, factor, 3).mean(axis=(1, 3))
    )
    y, v, u = cv2.split(cv2.cvtColor(means.astype(F), cv2.COLOR_BGR2YCrCb))
    near(picture.planes[0], np.pad(y, 3, "edge"))
    near(picture.planes[1:].view(np.int8), [np.pad(plane - 0.5, 3, "edge") for plane in (u, v)])


@pytest.mark.parametrize("full_range", [True, False])
@pytest.mark.parametrize("size", [(360, 640), (481, 643), (1080, 1920)])
def test_a_decoders_planes(rng, size, full_range):
    layout, half = Layout.of(*size, 1920), ((size[1] + 1) // 2, (size[0] + 1) // 2)
    y, u, v = (
        cv2.resize(rng.integers(16, 235, (40, 50), np.uint8), each) for each in (size[::-1], half, half)
    )
    picture, (down, across), factor = ReducedFrame(layout), layout.inner, layout.factor
    picture.load(YuvFrame(y, u, v, full_range))

    def means(plane):
        return (
            plane[: down * factor, : across * factor].reshape(down, factor, across, factor).mean(axis=(1, 3))
        )

    near(layout.inside(picture.luma), means(y) if full_range else (means(y) - 16) * 255 / 219, 1.5)
    for got, plane in zip(picture.chroma.reshape(2, -1), (u, v), strict=True):
        wanted = (means(plane.repeat(2, 0).repeat(2, 1)) - 128) * (1 if full_range else 255 / 224)
        near(layout.inside(got), wanted, 1.5)
