"""Pictures that were taken far apart, as a trail camera's are. Each is judged alone, against the others."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from ircur.stream.background.kept_scenes import Scene
from ircur.stream.detector import Detector
from ircur.stream.engine import Result
from ircur.stream.foreground.evidence import NOISE_UNIT
from ircur.stream.rules import ALL_RULES
from ircur.stream.frames.arrays import NoiseLevels, Pixels
from ircur.stream.frames.ignoring import read_areas
from ircur.stream.frames.layout import Layout
from ircur.stream.hindsight.consensus import consensus, empty_scene
from ircur.stream.life_cycle import WARM_UP_SECONDS
from ircur.stream.settings import Settings

LEAST_AREA = 4  # times `min_area`: with no track to prove it, a blob must be larger
BAR_SHARE = 0.08  # of the height, at the top and the bottom, where a camera prints the date


def judge_stills(pictures: Sequence[Pixels], settings: Settings) -> Iterator[Result]:
    """They have one size, and are all by day or all by infrared."""
    size = pictures[0].shape[0], pictures[0].shape[1]
    layout = Layout.of(*size, settings.max_size)
    detector = Detector(layout, settings, read_areas(settings.ignore), ALL_RULES)
    columns = []
    for picture in pictures:
        detector.reduced.load(picture)
        columns.append(detector.reduced.unsteadied().copy())
    typical = int(np.argsort([column[: layout.cells].mean() for column in columns])[len(columns) // 2])
    scene = empty_scene(
        consensus(columns, layout, typical), columns, layout, detector.roi.cells, is_video=False
    )

    def mask_of(picture: Pixels, noise: NoiseLevels | None) -> Pixels:
        detector.restart(Scene(scene, noise), WARM_UP_SECONDS)
        for _ in range(2):  # the second time, the light is fitted beside the objects
            detector.detect(picture, 1.0, 0, mask := np.zeros(size, np.uint8), None)
        return mask

    differences = []
    for picture in pictures:
        mask_of(picture, None)
        differences.append(detector.evidence.differences.copy())
    usual = np.partition(differences, (len(pictures) - 1) // 2, axis=0)[(len(pictures) - 1) // 2]
    noise = ((usual + 0.5) / NOISE_UNIT).astype(np.uint16)
    for picture in pictures:
        mask = mask_of(picture, noise)
        blobs = cv2.connectedComponentsWithStats((mask == 255).view(np.uint8))[2][1:].tolist()
        boxes = [
            [x, y, w, h]
            for x, y, w, h, area in blobs
            if area >= LEAST_AREA * settings.min_area * mask.size
            and BAR_SHARE * size[0] < y + h
            and y < (1 - BAR_SHARE) * size[0]
        ]
        yield Result(mask, boxes, float(np.mean(mask == 255)), "ready")
