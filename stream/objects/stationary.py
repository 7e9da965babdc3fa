"""What has stopped changing: objects to hold, and ghosts and light to learn at once."""

from typing import NamedTuple

import cv2
import numpy as np

from ircur.core.compiled import Array, kernel
from ircur.stream.foreground.evidence import LUMA, NOISE_UNIT
from ircur.stream.foreground.regions import (
    REGION,
    START,
    STOP,
    Borders,
    extents,
    find,
    outlines,
    paint,
    room_for_runs,
    totals,
)
from ircur.stream.frames.arrays import (
    CellMask,
    Column,
    FloatPlane,
    Indices,
    NoiseLevels,
    Plane,
    Planes,
    Residual,
    Runs,
)
from ircur.stream.frames.layout import Layout

F = np.float32
ANCHOR_RATE = F(0.1)  # per sample, so that slow light is not movement
FIRST_STEP = F(0.2)  # seconds that one sample counts for, however slow the camera
NOTHING, SCENERY, LIGHT = range(3)
_NEIGHBOURS = np.ones((3, 3), np.uint8)


class Still(NamedTuple):
    floor: F = F(12)  # levels that a cell may wander and still be still
    noise: F = F(3)  # times the noise, added to that
    seconds: F = F(0.8)  # of stillness before a region is judged
    young_seconds: F = F(0.2)  # the same where the background has hardly been seen
    trusted_seconds: F = F(10)  # a background seen for this long is trusted fully


class Ghosts(NamedTuple):
    open_share: float = 0.5  # of a region's border that must face background, or it is part of an object
    ratio: float = 1.5  # the background's outline over the frame's
    young_seconds: float = 1.0  # a background seen for less than this has hardly been seen
    young_open_share: float = 0.2  # the same two where the background has hardly been seen
    young_ratio: float = 0.9
    least_outline: float = 4.0  # levels; light has none
    least_cells: float = 8.0  # a smaller region has too short an outline to judge
    lasting_seconds: float = 1.4  # after this, a region is held only if it looks more object than ghost
    lasting_ratio: float = 1.3
    outlasting_ratio: float = 0.65  # or clearly so, once it has outlasted the background under it twice over
    light_seconds: float = 2.0  # a lasting change that is no foreground is learned after this, ...
    wide_seconds: float = 0.8  # ... or after this if it is wide enough to be a light of its own
    wide_share: float = 0.005  # of the frame
    shade_share: float = 0.05  # the same for a darker one, which may be someone's shadow
    sudden_seconds: float = (
        0.12  # within which all of a switched light came to rest; an object leaves gradually
    )


STILL = Still()
GHOSTS = Ghosts()


class Stationary:
    def __init__(self, layout: Layout, finds_ghosts: bool) -> None:
        self._finds_ghosts = finds_ghosts
        self._grid = layout.grid
        self._runs = room_for_runs(layout)
        self._chosen, self._grown = layout.plane(np.uint8, 2)
        self.anchor = layout.plane(F)  # the level that the cell rests at
        self.seconds = layout.plane(F)  # for which it has rested while unlike the background
        self.trust = layout.plane(F)  # seconds for which its background has been seen
        self.resting = layout.plane(np.uint8)

    def restart(self, trusted: bool) -> None:
        self.seconds[:] = self.resting[:] = 0
        self.trust[:] = STILL.trusted_seconds if trusted else 0

    def update(self, luma: Plane, noise: NoiseLevels, busy: CellMask, seconds: float, hold: float) -> None:
        state = self.anchor, self.seconds, self.trust, self.resting
        _update(luma, noise[LUMA], busy, seconds, float(hold), *state)

    def to_absorb(
        self,
        frame: Column,
        background: Planes,
        gain: Residual,
        busy: CellMask,
        covered: CellMask,
        watched: CellMask,
        hold: float,
    ) -> tuple[Indices, bool]:
        """The cells whose present look should become the background, and whether that look is a light's."""
        stride, nothing = self._grid[1], np.zeros(0, np.int64)
        runs, count = find(self.resting, True, stride, self._runs)
        if not count:
            return nothing, False
        borders = outlines(runs, count, stride, self.resting, busy, watched, frame, background)
        given = self.seconds, self.trust, gain, covered, float(hold)
        kind = _choose(runs, borders, stride, *given, self._finds_ghosts, self._chosen)
        if kind == NOTHING:
            return nothing, False
        cv2.dilate(self._chosen.reshape(self._grid), _NEIGHBOURS, self._grown.reshape(self._grid))
        cells = np.flatnonzero(self._grown.view(bool))
        self.trust[cells] = self.seconds[cells] if kind == SCENERY else self.trust[cells]
        self.seconds[cells] = 0
        return cells, kind == LIGHT


@kernel
def _update(
    luma: Plane,
    noise: NoiseLevels,
    busy: CellMask,
    elapsed: float,
    hold: float,
    anchor: FloatPlane,
    seconds: FloatPlane,
    trust: FloatPlane,
    resting: CellMask,
) -> None:
    t, step = STILL, F(elapsed)
    for i in range(len(luma)):
        level = F(luma[i])
        moved = abs(level - anchor[i]) > t.floor + t.noise * NOISE_UNIT * F(noise[i])
        anchor[i] = level if moved else anchor[i] + ANCHOR_RATE * (level - anchor[i])
        seconds[i] = (
            F(0) if moved | (busy[i] == 0) else seconds[i] + (step if seconds[i] else min(step, FIRST_STEP))
        )
    for i in range(len(luma)):
        trust[i] = trust[i] if busy[i] else min(trust[i] + step, t.trusted_seconds)
        resting[i] = seconds[i] > min(t.seconds, t.young_seconds + trust[i], F(hold))


@kernel
def _choose(
    runs: Runs,
    borders: Borders,
    stride: int,
    seconds: FloatPlane,
    trust: FloatPlane,
    gain: Residual,
    covered: CellMask,
    hold: float,
    finds_ghosts: bool,
    chosen: Array,
) -> int:
    t, count = GHOSTS, len(borders)
    areas = extents(runs, count, stride)["area"]
    rested, trusted = totals(runs, count, seconds), totals(runs, count, trust)
    foreground, gains = totals(runs, count, covered), totals(runs, count, gain)
    gone, lit, longest = np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(count)
    since = 0.0
    for run in range(len(runs)):
        longest[runs[run, REGION]] = max(
            longest[runs[run, REGION]], seconds[runs[run, START] : runs[run, STOP]].max()
        )
    for region in range(count):
        area, length = areas[region], borders[region]["length"]
        seen, expected = borders[region]["in_frame"], borders[region]["in_background"]
        young = trusted[region] < min(rested[region], t.young_seconds * area)
        exposed = length > (t.young_open_share if young else t.open_share) * (
            length + borders[region]["hidden_length"]
        )
        ratio = t.young_ratio if young else t.ratio
        if rested[region] > t.lasting_seconds * area:
            outlasted = 2 * trusted[region] < min(rested[region], STILL.trusted_seconds * area)
            ratio = min(ratio, t.outlasting_ratio if outlasted else t.lasting_ratio)
        no_object = expected > ratio * seen or seen < t.least_outline * length
        is_sudden = longest[region] - rested[region] / area < t.sudden_seconds
        is_sudden &= borders[region]["hidden_length"] < length / 8
        is_shade = gains[region] < 0 and expected <= ratio * seen and area < t.shade_share * len(covered)
        is_wide = area > t.wide_share * len(covered) and not young and not is_shade
        light = (
            foreground[region] < 0.05 * area
            and rested[region] > (t.wide_seconds if is_wide else t.light_seconds) * area
        )
        ghost = finds_ghosts and exposed and no_object and (young or area >= t.least_cells)
        gone[region] = ghost or light or rested[region] > hold * area
        lit[region] = is_wide and (ghost or light) and (is_sudden or expected <= ratio * seen)
        since = rested[region] / area if lit[region] else since
    for region in range(count if lit.any() else 0):  # what has come with a light, and is no large object
        is_small = areas[region] < t.wide_share * len(covered) or foreground[region] < areas[region] / 2
        gone[region] |= is_small and abs(rested[region] / areas[region] - since) < 2 * t.sudden_seconds
    if not gone.any():
        return NOTHING
    chosen[:] = 0
    paint(runs, gone, chosen, np.uint8(1))
    return LIGHT if lit.any() else SCENERY
