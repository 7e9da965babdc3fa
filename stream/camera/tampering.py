"""Whether the camera is covered, blurred or turned, against the view that it had before.

That view is kept for each kind of light, since a camera sees less by night. It follows the seasons and the
shadows within minutes. Its sharpness falls only within days, so a lens that mists slowly is noticed.
"""

from typing import Literal, get_args

import cv2
import numpy as np

from ircur.stream.camera.glance import (
    BARE,
    FEWEST_TILES,
    LIGHTS,
    SURELY,
    THUMBNAIL,
    TILES,
    Glance,
    Likeness,
    glance_at,
    likeness,
)
from ircur.stream.camera.glare import is_dazzled
from ircur.stream.frames.arrays import Planes
from ircur.stream.frames.layout import MARGIN

Kind = Literal["covered", "blurred", "moved"]
KINDS: tuple[Kind | None, ...] = (None, *get_args(Kind))
FINE, COVERED, BLURRED, MOVED = range(4)
CHECK_SECONDS, IDLE_CHECK_SECONDS = 0.95, 5.0  # between glances; the second while few tiles are awake
WARY_CHECK_SECONDS = 0.45  # while the view is suspect, or hardly known
CLEAR_SECONDS = 0.8  # for which the view must be back
VIEW_SECONDS, SHARPNESS_SECONDS, PICTURE_SECONDS = 300.0, 2 * 86_400.0, 30.0  # memories
NUDGE = 0.07  # of the width: a view that has shifted by less is still the same
BARE_WHILE_PANNING = 0.12  # of the last view's detail, since the next may be plainer
SOFT, SOFT_IN_A_NEW_LIGHT, SHARP = 0.62, 0.4, 0.7  # of its sharpness; the last ends a blur


class Tampering:
    def __init__(self) -> None:
        self.thumbnails = np.zeros((LIGHTS, *THUMBNAIL), np.float32)
        self.sharpness = np.zeros((LIGHTS, TILES[0] * TILES[1]), np.float32)
        self.glances, self.light = np.zeros(LIGHTS), 0  # of each light; and the one last seen
        self.picture: Planes | None = None  # of the empty scene, for people to compare with
        self.told = self.suspected = FINE
        self.is_calm = False  # little has changed since a glance that was fine
        self.waited = self.lasted = self.clear_seconds = self.since_picture = 0.0

    @property
    def kind(self) -> Kind | None:
        return KINDS[self.told]

    def dismiss(self) -> None:
        self.told = self.suspected = FINE
        self.lasted = 0.0

    def interrupt(self) -> None:
        """The view may have been put right while frames were missing, so an alarm must be earned anew."""
        if self.told:
            self.told = FINE
            self.lasted = 0.0

    def forget_sharpness(self) -> None:
        """It is measured in cells, and those have another size now."""
        self.sharpness[:], self.glances[:] = 0, np.minimum(self.glances, 1e-3)

    def is_due(self, seconds: float, is_quiet: bool) -> bool:
        self.waited += seconds
        self.is_calm = self.is_calm and is_quiet
        if self.is_calm or self.waited < WARY_CHECK_SECONDS:
            return self.waited >= IDLE_CHECK_SECONDS
        return bool(self.suspected or self.waited >= CHECK_SECONDS or self.glances[self.light] < 10)

    def is_blank(self, frame: Planes) -> bool:
        """Whether the frame, which has rows, has lost all of the view's detail."""
        return self._likeness(self.light, glance_at(frame)).is_blank

    def check(
        self, frame: Planes, background: Planes, excused: set[int], may_move: bool, patience: float
    ) -> None:
        """Both have rows. A verdict that is `excused` has another cause for now, and changes nothing."""
        seconds, self.waited, glance = self.waited, 0.0, glance_at(frame)
        verdict = self._verdict(glance, may_move)
        verdict = self.told if verdict in excused else verdict
        self.clear_seconds = 0.0 if verdict else self.clear_seconds + seconds
        if verdict:
            # Until it is told, one kind counts for another: a hand may blur before it covers.
            is_new = not self.suspected or verdict == self.told or (self.told and verdict != self.suspected)
            self.suspected, self.lasted = verdict, 0.0 if is_new else self.lasted + seconds
            self.told = verdict if self.lasted >= patience else self.told
        elif self.clear_seconds >= CLEAR_SECONDS:
            self.dismiss()
        self.is_calm = bool(not self.suspected and self.glances[self.light] >= 2)
        if not (self.suspected or MOVED in excused):
            self._learn(glance, background, seconds)

    def _verdict(self, glance: Glance, may_move: bool) -> int:
        if self._is_dazzled(glance):
            return COVERED
        own = self._likeness(glance.light, glance)
        if own.is_the_view:
            return BLURRED * (
                self._sharpness(glance.light, glance, own) < (SHARP if self.told == BLURRED else SOFT)
            )
        known = {light: self._likeness(light, glance) for light in np.flatnonzero(self.glances).tolist()}
        known = {light: each for light, each in known.items() if each.telling >= FEWEST_TILES}
        if known:
            best = max(known, key=lambda light: known[light].share)
            last = known.get(self.light, known[best])
            if known[best].is_the_view:
                if self._sharpness(best, glance, known[best]) < (
                    SHARP if self.suspected else SOFT_IN_A_NEW_LIGHT
                ):
                    return BLURRED
            elif not last.is_blank and self._is_nudged(glance):
                return FINE
            elif last.detail < (BARE_WHILE_PANNING if may_move else BARE):
                return COVERED
            elif not (may_move or self._is_first_infrared(glance)):
                return MOVED
        self.glances[glance.light] = 0  # this light's view begins anew
        return FINE

    def _is_dazzled(self, glance: Glance) -> bool:
        """Against the view in every light, since one of them may be just as bright."""
        views = [self.thumbnails[light] for light in np.flatnonzero(self.glances)]
        return bool(views) and all(is_dazzled(view, glance.thumbnail) for view in views)

    def _likeness(self, light: int, glance: Glance) -> Likeness:
        return likeness(self.thumbnails[light], glance.thumbnail)

    def _sharpness(self, light: int, glance: Glance, alike: Likeness) -> float:
        ratios = glance.sharpness[alike.matching] / (self.sharpness[light][alike.matching] + 1e-6)
        ratios.sort()
        return float(ratios[len(ratios) // 2])

    def _is_nudged(self, glance: Glance) -> bool:
        known, reach = self.thumbnails[self.light], round(NUDGE * THUMBNAIL[1])
        edges, seen = (cv2.Laplacian(cv2.blur(each, (3, 3)), -1) for each in (known, glance.thumbnail))
        x, y = cv2.minMaxLoc(cv2.matchTemplate(edges, seen[reach:-reach, reach:-reach], cv2.TM_CCORR))[3]
        # More must match, since the best of many shifts matches something by chance.
        return likeness(known, np.roll(glance.thumbnail, (y - reach, x - reach), (0, 1))).share >= SURELY

    def _is_first_infrared(self, glance: Glance) -> bool:
        """Or the first colour. The camera's own lamp may show quite another part of the scene."""
        return not (self.suspected or self.glances.reshape(2, -1)[glance.light // (LIGHTS // 2)].any())

    def _learn(self, glance: Glance, background: Planes, seconds: float) -> None:
        self.light = light = glance.light
        self.glances[light] += 1
        first, change = 1 / self.glances[light], glance.sharpness - self.sharpness[light]
        rate = min(max(first, seconds / VIEW_SECONDS), 1)
        cv2.accumulateWeighted(glance.thumbnail, self.thumbnails[light], rate)
        falling = first if self.glances[light] < 10 else seconds / SHARPNESS_SECONDS
        self.sharpness[light] += np.where(change > 0, max(falling, rate / 10), falling) * change
        self.since_picture += seconds
        is_young = self.glances[light] < 10
        if is_young or (
            self.since_picture > PICTURE_SECONDS and np.median(change / (self.sharpness[light] + 1e-6)) > -0.1
        ):
            self.picture, self.since_picture = background[:, MARGIN:-MARGIN, MARGIN:-MARGIN].copy(), 0.0
