import av
import cv2
import numpy as np
import pytest

from support.scenes import SPECKS, footage, speck, street, watch


@pytest.mark.parametrize(
    ("size", "diameter", "contrast", "settings"),
    [((320, 240), 16, 15, {}), ((320, 240), 3, 60, {"min_area": 0}), ((1920, 1080), 4, 60, {"min_area": 0})],
)
def test_what_stands_clear_of_the_noise_is_found(size, diameter, contrast, settings):
    scene = cv2.resize(street(), size)
    run = watch(footage(5, speck(diameter, contrast), scenery=lambda _: scene, fps=10), **settings)
    moving = run.between(3.1)
    assert (
        np.mean(
            [mask[truth > 0].mean() > 127 for mask, truth in zip(moving.masks, moving.truths, strict=True)]
        )
        >= 0.9
    )
    assert run.between(1, 3).most_foreground < SPECKS


def test_a_noisy_camera_gives_no_foreground_of_its_own():
    assert watch(footage(5, fps=10, noise=40)).between(1).most_foreground < SPECKS


@pytest.mark.parametrize("size", [(320, 240), (640, 480)])
def test_a_starved_encoder_gives_no_boxes(size):
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.framerate, encoder.bit_rate = (
        *size,
        "yuv420p",
        10,
        15_000,
    )
    encoder.time_base, encoder.options = (
        1 / encoder.framerate,
        {"tune": "zerolatency", "g": "50", "threads": "1"},
    )
    scene = cv2.resize(street(), size)

    def starved():
        for index, (t, picture, truth) in enumerate(footage(16, scenery=lambda _: scene, fps=10)):
            frame = av.VideoFrame.from_ndarray(picture, "bgr24")
            frame.pts = index
            for packet in encoder.encode(frame):
                yield from ((t, each.to_ndarray(format="bgr24"), truth) for each in decoder.decode(packet))

    assert not any(result.boxes for result in watch(starved()).results)
