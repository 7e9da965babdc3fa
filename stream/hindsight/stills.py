"""Pictures that were taken far apart, as a trail camera's are. Each is judged alone, against the others."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from ircur.stream.background.kept_scenes import Scene
from ircur.stream.detector import Detector
from ircur.stream.engine import Result
from ircur.stream.foreground.features import GHOST, NOTHING
from ircur.stream.frames.arrays import Column, NoiseLevels, Pixels, Planes
from ircur.stream.frames.ignoring import read_areas
from ircur.stream.frames.layout import SIGN_BITS, Layout
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.hindsight.consensus import consensus, with_pixels
from ircur.stream.settings import Settings

LEAST_AREA = 4  # times `min_area`: with no track to prove it, a blob must be larger
LOOKS = 3  # at each picture; each fits the light beside the objects that the one before has found
PLAINER = 1.1  # a ghost's outline in the background, over that in the picture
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
    typical = int(np.argsort([column[: layout.cells].mean() for column in columns])[len(columns) // 2])
    scene = consensus(columns, layout, typical)
    noise = _noise_of(columns, scene, layout)
    for picture, column in zip(pictures, columns, strict=True):  # what stays in most is in the consensus
        labels = detector.judge(picture, Scene(with_pixels(scene, [column], layout), noise), LOOKS)[1]
        relit = _in_the_light_of(scene, column, layout)
        ghosts = _ghosts(*(each[: layout.cells].reshape(layout.grid) for each in (labels, relit[0], scene)))
        cells = np.flatnonzero(cv2.dilate(ghosts, _SQUARE, iterations=2))
        scene.reshape(3, -1)[:, cells] = relit[:, cells]
    empty = Scene(with_pixels(scene, columns, layout), noise)
    for picture in pictures:
        mask = detector.judge(picture, empty, LOOKS)[0]
        blobs = cv2.connectedComponentsWithStats((mask == 255).view(np.uint8))[2][1:].tolist()
        boxes = [
            [x, y, w, h]
            for x, y, w, h, area in blobs
            if area >= LEAST_AREA * settings.min_area * mask.size
            and BAR_SHARE * size[0] < y + h
            and y < (1 - BAR_SHARE) * size[0]
        ]
        yield Result(mask, boxes, float(np.mean(mask == 255)), "ready")


def _ghosts(labels: Pixels, seen: Pixels, usual: Pixels) -> Pixels:
    """What the classifier calls so, and each difference whose outline is in the background."""
    ghosts = cv2.morphologyEx((labels == GHOST).view(np.uint8), cv2.MORPH_OPEN, _SQUARE)
    differs = (labels != NOTHING).view(np.uint8)
    count, regions = cv2.connectedComponents(cv2.dilate(differs, _SQUARE))
    outline = cv2.morphologyEx(differs, cv2.MORPH_GRADIENT, _SQUARE) > 0
    in_picture, in_background = (
        np.bincount(regions[outline], cv2.morphologyEx(luma, cv2.MORPH_GRADIENT, _SQUARE)[outline], count)
        for luma in (seen, usual)
    )
    return np.asarray(ghosts | (in_background > PLAINER * in_picture)[regions], np.uint8)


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
