"""The contract of `Subtractor`, as OpenCV's users know it."""

import gc
import itertools
import math
import mmap
import signal
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import cv2
import numpy as np
import pytest

import ircur
from support.scenes import HEIGHT, SPECKS, WIDTH, block, crossing, footage, overlap, street, watch

PALE = (120, 220, 250)


@cache
def clip():
    return list(footage(4, crossing(colour=PALE)))


def masks(subtractor, frames, **arguments):
    return np.array([subtractor.apply(frame, **arguments) for frame in frames])


def pictures():
    return [frame for _, frame, _ in clip()]


def converted(convert, **settings):
    return watch(((t, convert(frame), truth) for t, frame, truth in clip()), **settings)


def grey(frame):
    return cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)


def yuv(frame):
    planes = cv2.cvtColor(frame, cv2.COLOR_BGR2YUV_I420)
    u, v = planes[HEIGHT:].reshape(2, HEIGHT // 2, WIDTH // 2)
    return ircur.YuvFrame(planes[:HEIGHT], u, v)


def read_only(frame):
    return np.frombuffer(frame.tobytes(), np.uint8).reshape(frame.shape)


def test_a_result_describes_its_mask():
    run = watch(clip())
    first, last = run.results[0], run.results[-1]
    assert (first.state, first.boxes, first.mask.any()) == ("warming_up", [], False)
    assert (last.state, last.mask.dtype, last.mask.shape) == ("ready", np.uint8, (HEIGHT, WIDTH))
    assert last.boxes == [list(cv2.boundingRect(last.mask))]
    assert last.foreground_fraction == np.mean(last.mask == 255) > 0


def test_apply_and_process_agree_and_masks_stay_as_returned():
    assert np.array_equal(masks(ircur.Subtractor(), pictures()), watch(clip()).masks)


def test_fgmask_is_filled_if_it_fits():
    subtractor, out = ircur.Subtractor(), np.full((HEIGHT, WIDTH), 9, np.uint8)
    assert subtractor.apply(pictures()[0], out) is out
    assert not out.any()
    assert subtractor.apply(pictures()[1], np.zeros((3, 3))).shape == (HEIGHT, WIDTH)
    with pytest.raises(TypeError, match="learningRate="):
        subtractor.apply(pictures()[2], 0.01)


FORMS = {
    "grey": grey,
    "one channel": lambda frame: grey(frame)[..., None],
    "BGRA": lambda frame: cv2.cvtColor(frame, cv2.COLOR_BGR2BGRA),
    "YUV": yuv,
    "uint16": lambda frame: frame.astype(np.uint16) * 257,
    "12 bits": lambda frame: frame.astype(np.uint16) * 16,
    "big-endian": lambda frame: (grey(frame).astype(np.uint16) * 257).astype(">u2"),
    "thermal": lambda frame: grey(frame).astype(np.uint16) + 29_000,
    "float to 1": lambda frame: frame / np.float32(255),
    "float to 255": lambda frame: frame.astype(float),
    "float from -1": lambda frame: frame / 127.5 - 1,
    "Celsius": lambda frame: grey(frame) / np.float32(30) + 18,
    "kelvin": lambda frame: grey(frame) / np.float32(30) + 291,
    "read-only": read_only,
    "slice": lambda frame: np.repeat(frame, 2, axis=1)[:, ::2],
    "Fortran": np.asfortranarray,
    "UMat": cv2.UMat,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_frame_gives_good_masks(form):
    assert converted(FORMS[form]).between(2.3).f_measure > 0.95


@pytest.mark.parametrize("shape", [(HEIGHT, WIDTH), (HEIGHT, WIDTH, 3)])
def test_a_frame_is_not_kept_so_its_memory_can_be_unmapped(shape):
    subtractor = ircur.Subtractor()
    with mmap.mmap(-1, math.prod(shape)) as shared:
        for _ in range(3):
            subtractor.apply(np.frombuffer(shared, np.uint8).reshape(shape))
        gc.collect()  # of what compiling has left
    assert shared.closed
    assert subtractor.getBackgroundImage().shape == shape


def test_a_thermal_band_may_drift_after_a_black_first_frame():
    def thermal(t, frame):
        return (grey(frame).astype(np.uint16) + 8000 + round(150 * t)) * (t > 0)

    run = watch(
        (t, thermal(t, frame), truth) for t, frame, truth in footage(7, crossing(3, colour=(250, 250, 250)))
    )
    assert run.between(2, 3).most_foreground < SPECKS
    assert run.between(3.3).f_measure > 0.95


def test_nan_is_black():
    def holed(frame):
        floats = frame.astype(np.float32)
        floats[:10, :10] = np.nan
        return floats

    assert converted(holed).between(2.3).f_measure > 0.95


@pytest.mark.parametrize("size", [(1, 1), (2, 700), (301, 3), (37, 53), (241, 323), (1083, 1925), (20, 8192)])
@pytest.mark.parametrize("channels", [(), (3,)])
def test_any_size_works(size, channels):
    subtractor = ircur.Subtractor(fps=3, shadows=True, hold_seconds=1)
    for index in range(12):
        frame = np.full(size + channels, 90, np.uint8)
        if index > 4:
            frame[size[0] // 2 :, size[1] * 2 // 3 :] = 250
        result = subtractor.process(frame)
        assert result.mask.shape == size
        if index == 5 and min(size) > 3:
            assert result.mask[-1, -1] == 255
    assert subtractor.getBackgroundImage().shape == frame.shape


def test_a_new_size_is_relearned():
    run = watch((t, frame[: 220 if t >= 1 else None], truth[:220]) for t, frame, truth in clip())
    assert run.between(1, 1.1).states == {"relearning"}
    assert run.between(2.3).states == {"ready"}
    assert run.between(2.3).f_measure > 0.95


@pytest.mark.parametrize(
    "sizes", [[(640, 480), (320, 240)], [(160, 120), (640, 480)], [(1280, 960), (208, 160)]]
)
def test_a_new_size_of_the_same_shape_keeps_the_model_and_whoever_stands_there(sizes):
    def resized(t, *pictures):
        return t, *(cv2.resize(each, sizes[t >= 5], interpolation=cv2.INTER_AREA) for each in pictures)

    standing = block(lambda t: (min(100 * t - 200, 100) + max(0, 200 * (t - 7)), 150))
    run = watch(resized(*each) for each in footage(10, standing, fps=10))
    assert run.between(1).states == {"ready"}
    assert run.between(5, 7).f_measure > 0.9
    assert {each.id for result in run.between(4, 7).results for each in result.objects} == {1}
    assert {len(result.boxes) for result in run.between(4, 7).results} == {1}
    assert run.between(9).most_foreground < SPECKS


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (None, "None"),
        (np.zeros((0, 4, 3), np.uint8), "empty"),
        (np.zeros((2, 8193), np.uint8), "8192"),
        (np.zeros((3, 20, 20), np.uint8), "channels last"),
        (np.zeros((20, 20), np.int64), "uint8"),
        ("frame.png", "NumPy"),
        (ircur.YuvFrame(None, None, None), "2-D uint8"),
    ],
)
def test_a_bad_frame_is_explained_and_changes_nothing(bad, cause):
    subtractor = ircur.Subtractor()
    masks(subtractor, pictures()[:60])
    with pytest.raises((ValueError, TypeError), match=cause):
        subtractor.apply(bad)
    assert np.array_equal(masks(subtractor, pictures()[60:]), watch(clip()).masks[60:])


@pytest.mark.parametrize("form", ["grey", "read-only", "YUV", "uint16", "float to 1"])
def test_the_background_image_is_the_empty_scene(form):
    subtractor = ircur.Subtractor()
    assert subtractor.getBackgroundImage() is None
    masks(subtractor, map(FORMS[form], pictures()))
    empty = street().astype(np.uint8)
    wanted = empty if form == "YUV" else FORMS[form](empty)
    image = subtractor.getBackgroundImage()
    assert (image.shape, image.dtype) == (wanted.shape, wanted.dtype)
    assert np.abs(image - wanted.astype(float))[150:200].mean() < 0.02 * wanted.max()


def parked_frames():
    return [frame for _, frame, _ in footage(7, block(lambda t: (100, 150) if t >= 2 else None))]


def test_a_learning_rate_of_zero_freezes():
    subtractor, frames = ircur.Subtractor(hold_seconds=1), parked_frames()
    masks(subtractor, frames[:50])
    assert masks(subtractor, frames[50:], learningRate=0)[-1].any()
    assert np.mean(masks(subtractor, frames[50:])[-1] > 0) < SPECKS


def test_a_learning_rate_of_one_restarts():
    subtractor, frames = ircur.Subtractor(), parked_frames()
    assert masks(subtractor, frames[:60])[-1].any()
    assert not subtractor.apply(frames[60], learningRate=1).any()
    assert np.mean(masks(subtractor, frames[61:70]) > 0) < SPECKS


@pytest.mark.parametrize("memory", [20, 80])
def test_a_learning_rate_between_sets_the_memory(memory):
    shown = masks(ircur.Subtractor(), parked_frames(), learningRate=1 / memory).any(axis=(1, 2))
    assert 0.8 * memory <= shown.sum() <= 1.5 * memory


def test_the_background_comes_from_the_solver(monkeypatch):
    def error():
        subtractor = ircur.Subtractor(window_frames=6, fps=5)
        masks(subtractor, [frame for _, frame, _ in footage(3, noise=8)])
        return np.abs(subtractor.getBackgroundImage() - street()).mean()

    solved = error()
    monkeypatch.setattr("ircur.stream.background.window.Window.begin_refresh", lambda *_: None)
    assert solved < 0.7 * error()


def test_memory_does_not_grow():
    subtractor, sizes = ircur.Subtractor(fps=5), []
    masks(subtractor, pictures())
    tracemalloc.start()
    for _ in range(6):
        for frame in pictures():
            subtractor.process(frame)
        gc.collect()
        sys._clear_type_cache()  # bounded, but slow to fill
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[1] < 20_000


def test_two_threads_do_not_disturb_each_other():
    clips = [pictures(), [frame[::-1] for frame in pictures()]]
    alone = [masks(ircur.Subtractor(), frames) for frames in clips]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda frames: masks(ircur.Subtractor(), frames), clips))
    assert np.array_equal(alone, together)
    assert overlap(alone[0], alone[1][:, ::-1]) > 0.95


@pytest.mark.filterwarnings("error")
def test_assigning_to_a_misspelt_setting_warns_and_to_another_name_does_not():
    subtractor = ircur.Subtractor()
    subtractor.camera_name = subtractor.size = "door"
    with pytest.warns(UserWarning, match="did you mean sensitivity"):
        subtractor.sensitivty = 0.7


def test_a_frame_over_the_limit_of_bytes_is_refused():
    with pytest.raises(ValueError, match="512"):
        ircur.Subtractor().apply(np.broadcast_to(np.float32(0), (8192, 8192, 3)))


def test_ctrl_c_is_a_keyboard_interrupt_wherever_it_lands():
    frames, rng = [frame for _, frame, _ in footage(3, crossing(0.5))], np.random.default_rng(0)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for _ in range(150):
            subtractor = ircur.Subtractor()
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, rng.uniform(0.005, 0.02), 0.5)
                for frame in itertools.cycle(frames):
                    subtractor.process(frame)
            signal.setitimer(signal.ITIMER_REAL, 0)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
