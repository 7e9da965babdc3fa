"""Draws demo.jpg and method.jpg from the demo scene: python docs/pictures/draw.py"""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

import ircur
from ircur.adapters.demo_scene import DemoScene
from ircur.adapters.drawing import overlay


def titled(picture, title):
    picture = cv2.resize(picture, (480, 270), interpolation=cv2.INTER_AREA)
    if picture.ndim == 2:
        picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
    picture = cv2.copyMakeBorder(picture, 34, 4, 4, 4, cv2.BORDER_CONSTANT, value=(255, 255, 255))
    return cv2.putText(picture, title, (6, 24), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (40, 40, 40), 1, cv2.LINE_AA)


scene, subtractor, mog2 = DemoScene(), ircur.Subtractor(), cv2.createBackgroundSubtractorMOG2()
for index in range(166):
    frame, _ = scene.frame(index / 25)
    result, peer = subtractor.process(frame), mog2.apply(frame)
detector = subtractor._engine.detector
inside = detector.layout.inside
comparison = {
    "A frame, with boxes": overlay(frame, replace(result, mask=0 * result.mask)),
    "ircur": result.mask,
    "MOG2": peer,
}
steps = {
    "Frame": frame,
    "Background, from IRCUR": subtractor.getBackgroundImage(),
    "Difference": cv2.multiply(inside(detector.evidence.differences[0]), 3),
    "Each cell's noise": (inside(detector.noise.levels[0]) // 20).clip(0, 255).astype(np.uint8),
    "Evidence": (1.5 * (inside(detector.evidence.scores) + 64)).clip(0, 255).astype(np.uint8),
    "Mask": result.mask,
}
for name, panels in ("demo", comparison), ("method", steps):
    tiles = [titled(picture, title) for title, picture in panels.items()]
    sheet = np.vstack([np.hstack(tiles[first : first + 3]) for first in range(0, len(tiles), 3)])
    cv2.imwrite(str(Path(__file__).with_name(f"{name}.jpg")), sheet, [cv2.IMWRITE_JPEG_QUALITY, 88])
