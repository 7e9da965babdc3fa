"""Whether a light is shone into the lens.

Such a light clips part of the picture, and lays a veil over what is around that part. A light that falls on
the scene may clip as much, but it scales the detail around it together with the brightness.
"""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.frames.blackout import shown_in_thumbnail

CLIPPED_LEVEL = 245.0
BRIGHT_LEVEL = 215.0  # What was this bright before, such as the sky, may clip with any change of exposure.
LEAST_CLIPPED = 0.12  # Of the picture. A smaller glare is a lamp in the view, and hides little.
LEAST_VEIL = 0.35  # Of the light around the clipped part, the share that shows nothing of the view.
MOST_GAIN = 1.3  # A veil adds no detail, so with more than this the scene itself is lit.
_NEAR = np.ones((5, 5), np.uint8)  # Within this of a clipped pixel, the detail is partly clipped too.
_AROUND = np.ones((17, 17), np.uint8)
_DETAIL = 3, 3  # The detail is what a blur of this size takes away.


def is_dazzled(known: Array, thumbnail: Array) -> bool:
    """Both are thumbnails: the view as it is known, and as it is now."""
    is_clipped = thumbnail >= CLIPPED_LEVEL
    newly_clipped = np.count_nonzero(is_clipped & (known < BRIGHT_LEVEL))
    if not newly_clipped:
        return False
    is_shown = shown_in_thumbnail(known) > 0
    if newly_clipped < LEAST_CLIPPED * np.count_nonzero(is_shown):
        return False
    clipped = is_clipped.view(np.uint8)
    ring = (cv2.dilate(clipped, _AROUND) > cv2.dilate(clipped, _NEAR)) & is_shown
    if not ring.any():
        return True
    usual_detail = (known - cv2.blur(known, _DETAIL))[ring]
    detail = (thumbnail - cv2.blur(thumbnail, _DETAIL))[ring]
    # This is the least-squares gain from the known detail to the present one.
    gain = np.dot(detail, usual_detail) / (np.dot(usual_detail, usual_detail) + 1e-6)
    veil = 1 - gain * known[ring].mean() / (thumbnail[ring].mean() + 1e-6)
    return bool(veil >= LEAST_VEIL and gain < MOST_GAIN)
