"""Pictures that were taken far apart, as a trail camera's are. Each is judged alone, against the others."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from ircur.stream.background.kept_scenes import Scene
from ircur.stream.detector import Detector
from ircur.stream.engine import Result
from ircur.stream.foreground.features import GHOST, OBJECT
from ircur.stream.frames.arrays import Column, FloatPlane, NoiseLevels, Pixels, Plane, Planes
from ircur.stream.frames.ignoring import read_areas
from ircur.stream.frames.layout import SIGN_BITS, Layout
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.hindsight.consensus import consensus, with_pixels
from ircur.stream.settings import Settings

LEAST_AREA = 4  # times `min_area`: with no track to prove it, a blob must be larger
LOOKS = 3  # at each picture; each fits the light beside the objects that the one before has found
SURER = 100.0  # times as much, a picture counts where it shows the ground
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
    first = Scene(with_pixels(scene, columns, layout), noise)
    trust = np.array([_trust(detector.judge(picture, first, LOOKS)[1], layout) for picture in pictures])
    empty = Scene(with_pixels(_without_objects(scene, columns, trust, layout), columns, layout), noise)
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


def _trust(labels: Plane, layout: Layout) -> FloatPlane:
    """How surely each cell of a picture shows the ground. It does where the consensus has a ghost."""
    ghosts, objects = ((labels == kind).view(np.uint8).reshape(layout.grid) for kind in (GHOST, OBJECT))
    ghosts, objects = (
        cv2.dilate(cv2.morphologyEx(each, cv2.MORPH_OPEN, _SQUARE), _SQUARE, iterations=2)
        for each in (ghosts, objects)
    )
    return np.asarray(np.where(ghosts, SURER, np.where(objects, 1 / SURER, 1)).ravel(), np.float32)


def _without_objects(scene: Planes, columns: Sequence[Column], trust: FloatPlane, layout: Layout) -> Planes:
    """The consensus holds some of whatever stays in many pictures. There, the others take its place."""
    cells, planes = np.flatnonzero(np.count_nonzero(trust != 1, axis=0) > 1), scene.reshape(3, -1).copy()
    levels = np.array([_in_the_light_of(scene, each, layout)[:, cells] ^ SIGN_BITS for each in columns])
    weights = trust[:, None, cells] / trust[:, cells].sum(axis=0)
    planes[:, cells] = np.rint((levels * weights).sum(axis=0)).astype(np.uint8) ^ SIGN_BITS
    return planes.ravel()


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
