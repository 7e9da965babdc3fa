"""Pictures that were taken far apart, as a trail camera's are. Each is judged alone, against the others."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from ircur.stream.background.kept_scenes import Scene, colour_spread
from ircur.stream.detector import Detector
from ircur.stream.engine import Result
from ircur.stream.foreground.features import GHOST, LIGHT, OBJECT
from ircur.stream.frames.arrays import Column, FloatPlane, NoiseLevels, Pixels, Plane, Planes
from ircur.stream.frames.ignoring import read_areas
from ircur.stream.frames.layout import SIGN_BITS, Layout
from ircur.stream.frames.noise_kinds import LUMA
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.hindsight.consensus import consensus, with_pixels
from ircur.stream.settings import Settings

LEAST_AREA = 4  # times `min_area`: with no track to prove it, a blob must be larger
LOOKS = 3  # at each picture; each fits the light beside the objects that the one before has found
SURER = 100.0  # times as much, a picture counts where it shows the ground
SAME_LIGHT, OTHER_LIGHT = 0.15, 0.25  # share by which a cell differs; and of such cells, in another light
FEWEST_ALIKE = 3  # pictures, for a light to have a background of its own
KEPT_TEXTURE = 0.1  # its correlation between two lights
COLOURLESS = 2.5  # levels, which noise alone may give
AGREEING = 6  # levels
PALE_LEVELS, PALE_TIMES = 10, 3  # by which, and times the noise, it is brighter than the ground
LARGEST_ANIMAL = 0.15  # of the view, among those that pass for light
BAR_SHARE = 0.08  # of the height, at the top and the bottom, where a camera prints the date
_SQUARE = np.ones((3, 3), np.uint8)


def judge_stills(pictures: Sequence[Pixels], settings: Settings) -> Iterator[Result]:
    """They have one size, and are all by day or all by infrared."""
    size = pictures[0].shape[0], pictures[0].shape[1]
    layout = Layout.of(*size, settings.max_size)
    detector, reduced, columns = (
        Detector(layout, settings, read_areas(settings.ignore)),
        ReducedFrame(layout),
        [],
    )
    for picture in pictures:
        reduced.load(picture)
        columns.append(reduced.unsteadied().copy())
    scenes, lights = dict[int, Scene](), _lights_of(columns, layout)
    for picture, light in zip(pictures, lights, strict=True):
        if light not in scenes:
            alike = [k for k, each in enumerate(lights) if each == light]
            scenes[light] = _empty_scene(detector, [pictures[k] for k in alike], [columns[k] for k in alike])
        mask = detector.judge(picture, scenes[light], LOOKS)[0]
        if colour_spread(detector.reduced.chroma, detector.background.sample_points) < COLOURLESS:
            mask |= _lit_by_the_camera(detector)
        blobs = cv2.connectedComponentsWithStats((mask == 255).view(np.uint8))[2][1:].tolist()
        boxes = [
            [x, y, w, h]
            for x, y, w, h, area in blobs
            if area >= LEAST_AREA * settings.min_area * mask.size
            and BAR_SHARE * size[0] < y + h
            and y < (1 - BAR_SHARE) * size[0]
        ]
        yield Result(mask, boxes, float(np.mean(mask == 255)), "ready")


def _lights_of(columns: Sequence[Column], layout: Layout) -> list[int]:
    """For each, the most typical picture in its light. One that is nearly alone joins the likest others."""
    samples = np.log(np.array([column[: layout.cells : 41] for column in columns], np.float32) + 16)
    apart = np.array([samples - each for each in samples])
    apart = np.mean(np.abs(apart - np.median(apart, axis=2, keepdims=True)) > SAME_LIGHT, axis=2)
    left, middles = np.ones(len(columns), bool), list[int]()
    while True:
        alike = (apart < OTHER_LIGHT) & left & left[:, None]
        middle = int(np.argmax(alike.sum(axis=1) - apart.mean(axis=1)))
        if middles and alike[middle].sum() < FEWEST_ALIKE:
            return [middles[k] for k in apart[middles].argmin(axis=0)]
        if not middles or _shows_the_same_ground(columns[middles[0]], columns[middle], layout):
            middles.append(middle)
        left &= ~alike[middle]


def _shows_the_same_ground(first: Column, second: Column, layout: Layout) -> bool:
    """Where they differ. Light keeps some of the texture, and a large animal that stays keeps none."""
    one, other = (np.log(layout.inside(each[: layout.cells]) + np.float32(16)) for each in (first, second))
    differs = np.abs(cv2.blur(one - other, (5, 5)) - np.median(one - other)) > SAME_LIGHT
    signs = [np.sign(each - cv2.blur(each, (9, 9)))[differs] for each in (one, other)]
    return bool(np.sum(signs[0] * signs[1]) > KEPT_TEXTURE * differs.sum())


def _empty_scene(detector: Detector, pictures: Sequence[Pixels], columns: Sequence[Column]) -> Scene:
    layout = detector.layout
    typical = int(np.argsort([column[: layout.cells].mean() for column in columns])[len(columns) // 2])
    scene = consensus(columns, layout, typical)
    noise = _noise_of(columns, scene, layout)
    first = Scene(with_pixels(scene, columns, layout), noise)
    trust = np.array([_trust(detector.judge(picture, first, LOOKS)[1], layout) for picture in pictures])
    return Scene(with_pixels(_without_objects(scene, columns, trust, layout), columns, layout), noise)


def _lit_by_the_camera(detector: Detector) -> Pixels:
    """Without motion, a pale animal passes for a patch of light. By infrared, no sun makes one."""
    layout, verdict = detector.layout, detector.classifier.memory
    brighter = cv2.subtract(detector.reduced.luma, detector.background.luma).ravel()
    is_pale = (brighter > PALE_LEVELS + PALE_TIMES * detector.noise.levels[LUMA]) & (detector.roi.cells > 0)
    patches = np.asarray(cv2.connectedComponents(layout.inside(is_pale).astype(np.uint8))[1], int)
    lit = np.setdiff1d(patches[layout.inside(verdict.labels) == LIGHT], [0])
    cells = np.isin(patches, lit[np.bincount(patches.ravel())[lit] < LARGEST_ANIMAL * patches.size])
    return np.asarray(np.uint8(255) * (cv2.resize(cells * np.uint8(255), layout.frame[::-1]) > 127))


def _trust(labels: Plane, layout: Layout) -> FloatPlane:
    """How surely each cell of a picture shows the ground. It does where the consensus has a ghost."""
    ghosts, objects = ((labels == kind).view(np.uint8).reshape(layout.grid) for kind in (GHOST, OBJECT))
    ghosts, objects = (
        cv2.dilate(cv2.morphologyEx(each, cv2.MORPH_OPEN, _SQUARE), _SQUARE, iterations=2)
        for each in (ghosts, objects)
    )
    return np.asarray(np.where(ghosts, SURER, np.where(objects, 1 / SURER, 1)).ravel(), np.float32)


def _without_objects(scene: Planes, columns: Sequence[Column], trust: FloatPlane, layout: Layout) -> Planes:
    """The consensus holds some of whatever stays in many pictures. This keeps to the trusted median."""
    levels = np.array([_in_the_light_of(scene, each, layout) ^ SIGN_BITS for each in columns])
    order = np.argsort(levels[:, 0], axis=0, kind="stable")
    below = np.take_along_axis(trust, order, 0).cumsum(axis=0)
    middle = np.take_along_axis(order, np.argmax(below >= below[-1] / 2, axis=0)[None], 0)
    median = np.take_along_axis(levels[:, 0], middle, 0).astype(np.int16)
    weights = (trust * (np.abs(levels[:, 0] - median) <= AGREEING))[:, None]
    return np.ravel(
        np.rint((levels * weights).sum(axis=0) / weights.sum(axis=0)).astype(np.uint8) ^ SIGN_BITS
    )


def _in_the_light_of(scene: Planes, column: Column, layout: Layout) -> Planes:
    """A column's three planes, as rows."""
    gain = np.median((scene[: layout.cells : 17] + 4.0) / (column[: layout.cells : 17] + 4.0))
    levels = (column[: len(scene)].reshape(3, -1) ^ SIGN_BITS).astype(np.float32) - SIGN_BITS
    return np.asarray((levels * gain + SIGN_BITS).round().clip(0, 255).astype(np.uint8) ^ SIGN_BITS)


def _noise_of(columns: Sequence[Column], scene: Planes, layout: Layout) -> NoiseLevels:
    """From the lower quartile of how pictures differ from their next two, since an animal may be in half."""
    relit = np.array([_in_the_light_of(scene, each, layout) ^ SIGN_BITS for each in columns])
    differences = np.abs(np.concatenate([relit[step:].astype(np.int16) - relit[:-step] for step in (1, 2)]))
    quartile = np.sort(differences, axis=0)[len(differences) // 4].astype(np.float32) * 0.7
    luma, u, v = (2.5 * cv2.blur(plane.reshape(layout.grid), (5, 5)).ravel() + 0.5 for plane in quartile)
    return np.array([luma, 0.8 * luma, np.maximum(u, v), luma])
