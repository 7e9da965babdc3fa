"""Whether the camera is covered, blurred or turned, against the view that it had before.

That view is kept for each kind of light, since a camera sees less by night. It follows the seasons and the
shadows within minutes. Its sharpness falls only within days, so a lens that mists slowly is noticed.
"""

from typing import Literal, get_args

import cv2
import numpy as np

from ircur.stream.camera.glare import is_dazzled
from ircur.stream.camera.likeness import BARE, FEWEST_TILES, SURELY, Likeness, likeness
from ircur.stream.camera.signature import (
    BRIGHTNESS_STEPS,
    LIGHTS,
    THUMBNAIL,
    TILE_COUNT,
    Signature,
    signature_of,
)
from ircur.stream.frames.arrays import Planes
from ircur.stream.frames.layout import MARGIN
from ircur.stream.state.limits import FLAG, Limits
from ircur.stream.state.model_state import WORKING
from ircur.stream.state.tables import Stored

Kind = Literal["covered", "blurred", "moved"]
KINDS: tuple[Kind | None, ...] = (None, *get_args(Kind))
FINE, COVERED, BLURRED, MOVED = range(len(KINDS))
CHECK_SECONDS = 0.95  # So long lies between two checks, as a rule.
IDLE_CHECK_SECONDS = 5.0  # So long lies between them while few tiles are awake.
WARY_CHECK_SECONDS = 0.45  # So long lies between them while the view is suspect, or hardly known.
WELL_KNOWN = 10  # A view is well known after so many checks.
CLEAR_SECONDS = 0.8  # An alarm ends once the view has been back for so long.
VIEW_SECONDS = 300.0  # This is the memory of the thumbnail.
SHARPNESS_SECONDS = 2 * 86_400.0  # The known sharpness falls with this memory.
SHARPENING = 0.1  # It rises at this share of the thumbnail's rate.
PICTURE_SECONDS = 30.0  # The picture of the known view is renewed so often ...
PICTURE_SOFTENING = 0.1  # ... unless the view has lost this share of its sharpness.
NUDGE = 0.07  # A view that has shifted by less than this share of its width is still the same.
BARE_WHILE_PANNING = 0.12  # This stands for `BARE` on a moving camera, whose next view may be plainer.
SOFT = 0.62  # A view with less than this share of its known sharpness is blurred.
SOFT_IN_A_NEW_LIGHT = 0.4  # This is the same, against the view in another light.
SHARP = 0.7  # A blur ends at this share.

# This is what a whole checkpoint keeps of an alarm that is under way.
ALARM_STATE = {
    f"{WORKING}tampering.{stored.attribute}": stored
    for stored in (
        Stored("told", Limits(FINE, MOVED)),
        Stored("suspected", Limits(FINE, MOVED)),
        Stored("_is_calm", FLAG),
        Stored("_since_check"),
        Stored("_suspected_seconds"),
        Stored("_clear_seconds"),
        Stored("_since_picture"),
    )
}


class Tampering:
    """The known view, and the alarm.

    Attributes:
        thumbnails, sharpness: the known view in each kind of light.
        checks: how often each of those has been learned from.
        light: the kind that was last learned from.
        picture: the empty scene, for people to compare with.
        suspected: what the latest checks have found.
        told: the same, once it has lasted.
    """

    def __init__(self) -> None:
        self.thumbnails = np.zeros((LIGHTS, *THUMBNAIL), np.float32)
        self.sharpness = np.zeros((LIGHTS, TILE_COUNT), np.float32)
        self.checks = np.zeros(LIGHTS)
        self.light = 0
        self.picture: Planes | None = None
        self.suspected = FINE
        self.told = FINE
        self._is_calm = False  # Little has changed since a check that was fine.
        self._since_check = 0.0
        self._suspected_seconds = 0.0
        self._clear_seconds = 0.0
        self._since_picture = 0.0

    @property
    def kind(self) -> Kind | None:
        return KINDS[self.told]

    def dismiss(self) -> None:
        self.told = self.suspected = FINE
        self._suspected_seconds = 0.0

    def interrupt(self) -> None:
        """The view may have been put right while frames were missing, so an alarm must be earned anew."""
        if self.told:
            self.told = FINE
            self._suspected_seconds = 0.0

    def forget_sharpness(self) -> None:
        """It is measured in cells, and those have another size now. The thumbnails still hold."""
        self.sharpness[:] = 0
        # A count just above 0 keeps a view known, and lets the next check replace its sharpness.
        self.checks[:] = np.minimum(self.checks, 1e-3)

    def is_due(self, seconds: float, is_quiet: bool) -> bool:
        """Go on by one frame, and tell whether to check it."""
        self._since_check += seconds
        self._is_calm = self._is_calm and is_quiet
        if self._is_calm:
            return self._since_check >= IDLE_CHECK_SECONDS
        if self._since_check < WARY_CHECK_SECONDS:
            return False
        return bool(
            self.suspected or self._since_check >= CHECK_SECONDS or self.checks[self.light] < WELL_KNOWN
        )

    def is_blank(self, frame: Planes) -> bool:
        """Whether the frame, which has rows, has lost all of the view's detail."""
        return self._likeness(self.light, signature_of(frame)).is_blank

    def check(
        self, frame: Planes, background: Planes, excused: set[int], may_move: bool, patience: float
    ) -> None:
        """Judge a frame, and learn from it if it is fine. Both pictures have rows.

        A finding that is `excused` has another cause for now, and changes nothing. Any other is told once it
        has lasted for `patience` seconds.
        """
        seconds = self._since_check
        self._since_check = 0.0
        signature = signature_of(frame)
        finding = self._finding(signature, may_move)
        if finding in excused:
            finding = self.told
        if finding:
            self._suspect(finding, seconds, patience)
        else:
            self._clear_seconds += seconds
            if self._clear_seconds >= CLEAR_SECONDS:
                self.dismiss()
        self._is_calm = bool(not self.suspected and self.checks[self.light] >= 2)
        if not (self.suspected or MOVED in excused):
            self._learn(signature, background, seconds)

    def _suspect(self, finding: int, seconds: float, patience: float) -> None:
        # Until it is told, one kind counts for another: a hand may blur before it covers.
        is_the_same = finding == self.suspected or not self.told
        goes_on = bool(self.suspected) and is_the_same and finding != self.told
        self._suspected_seconds = self._suspected_seconds + seconds if goes_on else 0.0
        self._clear_seconds = 0.0
        self.suspected = finding
        if self._suspected_seconds >= patience:
            self.told = finding

    def _finding(self, signature: Signature, may_move: bool) -> int:
        if self._is_dazzled(signature):
            return COVERED
        alike = self._likeness(signature.light, signature)
        if not alike.is_the_view:
            return self._finding_in_other_lights(signature, may_move)
        needed = SHARP if self.told == BLURRED else SOFT
        return BLURRED if self._sharpness_share(signature.light, signature, alike) < needed else FINE

    def _finding_in_other_lights(self, signature: Signature, may_move: bool) -> int:
        """Judge a frame that does not show the view known in its own light, by the views in all lights."""
        known = {light: self._likeness(light, signature) for light in np.flatnonzero(self.checks).tolist()}
        known = {light: alike for light, alike in known.items() if alike.telling >= FEWEST_TILES}
        if known:
            best = max(known, key=lambda light: known[light].share)
            latest = known.get(self.light, known[best])
            if known[best].is_the_view:
                needed = SHARP if self.suspected else SOFT_IN_A_NEW_LIGHT
                if self._sharpness_share(best, signature, known[best]) < needed:
                    return BLURRED
            elif not latest.is_blank and self._is_nudged(signature):
                return FINE
            elif latest.detail < (BARE_WHILE_PANNING if may_move else BARE):
                return COVERED
            elif not (may_move or self._is_first_of_its_kind(signature)):
                return MOVED
        # The view in this light begins anew.
        self.checks[signature.light] = 0
        return FINE

    def _is_dazzled(self, signature: Signature) -> bool:
        """It must be so against the view in every light, since one of them may be just as bright."""
        views = [self.thumbnails[light] for light in np.flatnonzero(self.checks)]
        return bool(views) and all(is_dazzled(view, signature.thumbnail) for view in views)

    def _likeness(self, light: int, signature: Signature) -> Likeness:
        return likeness(self.thumbnails[light], signature.thumbnail)

    def _sharpness_share(self, light: int, signature: Signature, alike: Likeness) -> float:
        """Return the median, over the matching tiles, of their sharpness against the known one."""
        ratios = signature.sharpness[alike.matching] / (self.sharpness[light][alike.matching] + 1e-6)
        ratios.sort()
        return float(ratios[len(ratios) // 2])

    def _is_nudged(self, signature: Signature) -> bool:
        """Whether a small shift makes the frame show the known view."""
        known = self.thumbnails[self.light]
        reach = round(NUDGE * THUMBNAIL[1])
        known_edges = cv2.Laplacian(cv2.blur(known, (3, 3)), -1)
        edges = cv2.Laplacian(cv2.blur(signature.thumbnail, (3, 3)), -1)
        correlations = cv2.matchTemplate(known_edges, edges[reach:-reach, reach:-reach], cv2.TM_CCORR)
        _, _, _, (x, y) = cv2.minMaxLoc(correlations)
        shifted = np.roll(signature.thumbnail, (y - reach, x - reach), axis=(0, 1))
        # More must match, since the best of many shifts matches something by chance.
        return likeness(known, shifted).share >= SURELY

    def _is_first_of_its_kind(self, signature: Signature) -> bool:
        """Whether it is the first view in infrared, or in colour. A camera's lamp may show other things."""
        in_colour_and_in_grey = self.checks.reshape(2, BRIGHTNESS_STEPS)
        return not (self.suspected or in_colour_and_in_grey[signature.light // BRIGHTNESS_STEPS].any())

    def _learn(self, signature: Signature, background: Planes, seconds: float) -> None:
        self.light = light = signature.light
        self.checks[light] += 1
        is_young = self.checks[light] < WELL_KNOWN
        rate_of_a_mean = 1 / self.checks[light]
        rate = min(max(rate_of_a_mean, seconds / VIEW_SECONDS), 1)
        cv2.accumulateWeighted(signature.thumbnail, self.thumbnails[light], rate)

        change = signature.sharpness - self.sharpness[light]
        falling_rate = rate_of_a_mean if is_young else seconds / SHARPNESS_SECONDS
        rising_rate = max(falling_rate, rate * SHARPENING)
        self.sharpness[light] += np.where(change > 0, rising_rate, falling_rate) * change

        self._since_picture += seconds
        is_due = self._since_picture > PICTURE_SECONDS
        if is_young or (is_due and np.median(change / (self.sharpness[light] + 1e-6)) > -PICTURE_SOFTENING):
            self.picture = background[:, MARGIN:-MARGIN, MARGIN:-MARGIN].copy()
            self._since_picture = 0.0
