"""Draws the README's sample video, in which a street is busy twice: python docs/pictures/sample.py FILE"""

import sys

import cv2

from ircur.adapters.demo_scene import DemoScene

FPS = 25
empty, busy = DemoScene(traffic=False), DemoScene()
video = cv2.VideoWriter(sys.argv[1], cv2.VideoWriter.fourcc(*"mp4v"), FPS, (640, 360))
for index in range(30 * FPS):
    seconds = index / FPS
    video.write((busy if seconds < 10 or 18 <= seconds < 25 else empty).frame(seconds)[0])
video.release()
