"""Draws demo.jpg, method.jpg and lights.jpg from the demo scene: python docs/pictures/draw.py"""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

import ircur
from ircur.adapters.demo_scene import DemoScene
from ircur.adapters.drawing import overlay
from ircur.stream.background.tiles import Tiles
from ircur.stream.engine import Engine
from ircur.stream.segmentation.stages import Stages


class TilesThatNeverSleep(Tiles):
    """With these, every cell shows in the pictures."""

    def find(self, **_):
        pass


def titled(picture, title):
    picture = cv2.resize(picture, (480, 270), interpolation=cv2.INTER_AREA)
    if picture.ndim == 2:
        picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
    picture = cv2.copyMakeBorder(picture, 34, 4, 4, 4, cv2.BORDER_CONSTANT, value=(255, 255, 255))
    return cv2.putText(picture, title, (6, 24), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (40, 40, 40), 1, cv2.LINE_AA)


scene, subtractor, mog2 = DemoScene(), ircur.Subtractor(), cv2.createBackgroundSubtractorMOG2()
subtractor._engine = Engine(subtractor.settings, Stages(tiles=TilesThatNeverSleep))
for index in range(166):
    frame, _ = scene.frame(index / 25)
    result, peer = subtractor.process(frame), mog2.apply(frame)
segmenter = subtractor._engine.segmenter
inside = segmenter.layout.inside
comparison = {
    "A frame, with boxes": overlay(frame, replace(result, mask=0 * result.mask)),
    "ircur": result.mask,
    "MOG2": peer,
}
steps = {
    "Frame": frame,
    "Background, from IRCUR": subtractor.getBackgroundImage(),
    "Difference": cv2.multiply(
        cv2.absdiff(inside(segmenter.frame.luma), inside(segmenter.background.luma)), 3
    ),
    "Each cell's noise": (inside(segmenter.noise.levels[0]) * 12).clip(0, 255).astype(np.uint8),
    "The classifier: objects, and shadows": np.uint8([0, 255, 110, 0, 0])[
        inside(segmenter.classifier.verdict.labels)
    ],
    "Mask": result.mask,
}


def lamps_and_their_components():
    empty, subtractor = DemoScene(traffic=False).frame(0)[0], ircur.Subtractor()
    y, x = np.mgrid[0:1:360j, 0:1:640j]
    pools = np.array([np.exp(-((x - at) ** 2 + (y - 0.6) ** 2) / 0.03) for at in (0.2, 0.5, 0.8)])
    window, columns = None, []
    for index in range(1500):
        lit = [index // period % 2 for period in (90, 140, 230)]
        frame = (empty * (0.4 + 0.6 * np.tensordot(lit, pools, 1))[..., None]).clip(0, 255).astype(np.uint8)
        subtractor.apply(frame)
        window = subtractor._engine.segmenter.background.window
        columns.append(frame)
    layout, basis = subtractor._engine.segmenter.layout, window.basis[: window.rank].copy()
    panels = {"A frame": frame}
    for number, component in enumerate(basis[:4, : layout.cells]):
        shown = component if number == 0 else 128 + 127 * component / np.abs(component).max()
        panels[f"Component {number + 1} of L"] = layout.inside(shown).clip(0, 255).astype(np.uint8)
    rows, plot = [], np.full((270, 480, 3), 245, np.uint8)
    for frame in columns[-480:]:
        subtractor.apply(frame, learningRate=0)
        rows.append(window.coefficients[:4].copy())
    for number, row in enumerate(np.transpose(rows)):
        heights = 60 + 65 * number - 50 * (row - row.min()) / np.ptp(row)
        cv2.polylines(plot, [np.c_[np.arange(480), heights].astype(np.int32)], False, (160, 80, 20), 2)
    return panels | {"Their rows of R, over 19 s": plot}


for name, panels in ("demo", comparison), ("method", steps), ("lights", lamps_and_their_components()):
    tiles = [titled(picture, title) for title, picture in panels.items()]
    sheet = np.vstack([np.hstack(tiles[first : first + 3]) for first in range(0, len(tiles), 3)])
    cv2.imwrite(str(Path(__file__).with_name(f"{name}.jpg")), sheet, [cv2.IMWRITE_JPEG_QUALITY, 88])
