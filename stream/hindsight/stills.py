"""Pictures that were taken far apart, as a trail camera's are. Each is judged alone, against the others."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.background.kept_scenes import MATCHING_SHARE, Scene, colour_spread
from ircur.stream.engine import Result
from ircur.stream.foreground.labels import LIGHT
from ircur.stream.frames.arrays import Column, Pixels
from ircur.stream.frames.clock import Tick
from ircur.stream.frames.empty_scene import check_shape, like_the_frames, read_background
from ircur.stream.frames.ignoring import read_areas
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.noise_kinds import LUMA
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.frames.value_range import ValueRange
from ircur.stream.hindsight.consensus import consensus, with_pixels
from ircur.stream.hindsight.empty_scene import noise_of, trust_in, without_objects
from ircur.stream.hindsight.lights import lights_of
from ircur.stream.segmentation.segmenter import Segmenter
from ircur.stream.settings import Settings

LEAST_AREA = 4  # With no track to confirm it, a blob must have this multiple of `min_area`.
LOOKS = 3  # Each look at a picture fits the light beside the objects that the one before has found.
LOOK = Tick(time=0.0, step=0.1)  # The looks count as frames that lie so far apart.
COLOURLESS = 2.5  # Colours that spread by fewer levels than this may be only noise.
PALE_LEVELS = 10  # A cell is pale if it is brighter than the ground by so many levels, ...
PALE_TIMES = 3  # ... plus this multiple of its noise.
LARGEST_ANIMAL = 0.15  # A pale patch that covers a larger share of the view really is a light.
BAR_SHARE = 0.08  # A camera prints the date within this share of the top or the bottom.


def judge_stills(pictures: Sequence[Pixels], settings: Settings) -> Iterator[Result]:
    """Yield what each picture holds. They have one size, and are all by day or all by infrared."""
    height, width = pictures[0].shape[:2]
    layout = Layout.of(height, width, settings.max_size)
    background = read_background(settings.background)
    if background is not None:
        check_shape(background, (height, width))
    segmenter = Segmenter(layout, settings, read_areas(settings.ignore))
    columns = _columns_of(pictures, layout)
    lights = lights_of(columns, layout)
    scenes: dict[int, Scene] = {}
    for picture, light in zip(pictures, lights, strict=True):
        if light not in scenes:
            alike = [place for place, other in enumerate(lights) if other == light]
            own_columns = [columns[i] for i in alike]
            found = _empty_scene(segmenter, [pictures[i] for i in alike], own_columns)
            scenes[light] = found if background is None else _given_scene(background, found, segmenter)
        mask = _mask_of(picture, scenes[light], segmenter)
        if colour_spread(segmenter.frame.chroma, segmenter.background.sample_points) < COLOURLESS:
            mask |= _lit_by_the_camera(segmenter)
        is_foreground = mask == 255
        yield Result(mask, _boxes_of(is_foreground, settings.min_area), float(is_foreground.mean()), "ready")


def _columns_of(pictures: Sequence[Pixels], layout: Layout) -> list[Column]:
    frame = ReducedFrame(layout)
    columns = []
    for picture in pictures:
        frame.load(picture)
        columns.append(frame.unsteadied().copy())
    return columns


def _mask_of(picture: Pixels, scene: Scene, segmenter: Segmenter) -> Pixels:
    """Judge a lone picture against a scene, and learn nothing from it."""
    segmenter.scenes.resume(scene, kept=[], roi=segmenter.roi)
    for _ in range(LOOKS):
        mask = np.zeros(segmenter.layout.frame, np.uint8)
        segmenter.segment(picture, LOOK, rate=0, mask=mask)
    return mask


def _boxes_of(is_foreground: Array, min_area: float) -> list[list[int]]:
    """Return the box of each blob that is large enough, and is not only in the camera's own print."""
    _, _, statistics, _ = cv2.connectedComponentsWithStats(is_foreground.view(np.uint8))
    least_area = LEAST_AREA * min_area * is_foreground.size
    bar = BAR_SHARE * len(is_foreground)
    return [
        [x, y, w, h]
        for x, y, w, h, area in statistics[1:].tolist()
        if area >= least_area and y + h > bar and y < len(is_foreground) - bar
    ]


def _empty_scene(segmenter: Segmenter, pictures: Sequence[Pixels], columns: Sequence[Column]) -> Scene:
    """Find a first scene by consensus, and a better one from where the pictures then show the ground."""
    layout = segmenter.layout
    by_brightness = np.argsort([column[: layout.cells].mean() for column in columns])
    planes = consensus(columns, layout, place=int(by_brightness[len(columns) // 2]))
    noise = noise_of(columns, planes, layout)
    first = Scene(with_pixels(planes, columns, layout), noise)
    trust = []
    for picture in pictures:
        _mask_of(picture, first, segmenter)
        trust.append(trust_in(segmenter.classifier.verdict.labels, layout))
    planes = without_objects(planes, columns, np.array(trust), layout)
    return Scene(with_pixels(planes, columns, layout), noise)


def _given_scene(background: Array, found: Scene, segmenter: Segmenter) -> Scene:
    """Return the user's picture of the empty scene, unless it is in another light than the scene `found`."""
    if background.dtype != np.uint8:
        background = ValueRange().to_bytes(background, None)
    (column,) = _columns_of(
        [like_the_frames(background, segmenter.layout.frame, is_grey=False)], segmenter.layout
    )
    likeness = segmenter.scenes.kept.likeness(column, found.column, segmenter.background.sample_points)
    return Scene(column, found.noise) if likeness >= MATCHING_SHARE else found


def _lit_by_the_camera(segmenter: Segmenter) -> Pixels:
    """Return a mask of pale animals. Without motion they pass for light, but by infrared no sun makes any."""
    layout = segmenter.layout
    brighter = cv2.subtract(segmenter.frame.luma, segmenter.background.luma).ravel()
    is_pale = (brighter > PALE_LEVELS + PALE_TIMES * segmenter.noise.levels[LUMA]) & (segmenter.roi.cells > 0)
    _, numbered = cv2.connectedComponents(layout.inside(is_pale).astype(np.uint8))
    patches = np.asarray(numbered, int)
    is_light = layout.inside(segmenter.classifier.verdict.labels) == LIGHT
    lit = np.setdiff1d(patches[is_light], [0])
    areas = np.bincount(patches.ravel())
    cells = np.isin(patches, lit[areas[lit] < LARGEST_ANIMAL * patches.size])
    pixels = cv2.resize(cells * np.uint8(255), layout.frame[::-1])
    return np.asarray(np.uint8(255) * (pixels > 127))
