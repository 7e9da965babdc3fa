"""Objects too small or too faint for the floors of the evidence, which stand clear of the camera's noise.

The floors are there for shade, light and compression. So what is found under them must look like none of
those: it has a sharp outline all round, quiet surroundings, and no larger object nearby that could cast it.
"""

from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array, kernel
from ircur.stream.background.illumination import CLIPPED
from ircur.stream.foreground.blobs import edge_likeness
from ircur.stream.foreground.evidence import CHROMA, LUMA, NOISE_UNIT, Evidence
from ircur.stream.foreground.regions import (
    REGION,
    START,
    STOP,
    extents,
    find,
    outlines,
    paint,
    room_for_runs,
    totals,
)
from ircur.stream.frames.arrays import (
    Blobs,
    CellMask,
    Column,
    Differences,
    NoiseLevels,
    Plane,
    Planes,
    Runs,
    Spans,
)
from ircur.stream.frames.layout import MARGIN, Layout

F = np.float32
U = np.uintp


class Limits(NamedTuple):
    floor: F = F(2.5)  # levels that a cell must differ by, for rounding and compression, ...
    noise: F = F(3)  # ... with this multiple of its noise ...
    slope: F = F(0.06)  # ... and this share of the background's edge there, which the least shake would give
    clear: F = F(1.8)  # times that threshold, at a blob's peak
    least_peak: F = F(9)  # levels
    spill: F = F(0.38)  # share of a blob's contrast that may be left two cells outside it, ...
    quiet: F = F(0.14)  # ... and in its wider surroundings
    likeness: F = F(0.6)  # a wider blob whose edges correlate with the background's by more is shade
    ghost_ratio: F = F(2)  # one whose outline is so much stronger in the background is a ghost
    found_contrast: F = F(45)  # levels; a stronger blob is the evidence's to decide, with its shadow
    dynamic: F = F(0.12)  # share of its surroundings that may move by themselves
    reach: F = F(0.7)  # of an object's size, within which its shadows and reflections fall


LIMITS = Limits()
TINY_CELLS = 9.0  # a smaller blob is too small for the evidence, however strong
LONGEST = 5  # times its width; a longer blob is an edge that has shifted
WIDE_CELLS = 40.0  # from here on, a blob has an inside with edges of its own


class FaintObjects:
    def __init__(self, layout: Layout) -> None:
        self._stride, self._runs = layout.grid[1], room_for_runs(layout)
        self._planes = layout.plane(np.uint8, 3)

    def add(
        self,
        mask: CellMask,
        blobs: Blobs,
        evidence: Evidence,
        noise: NoiseLevels,
        watched: CellMask,
        dynamic: CellMask,
        frame: Column,
        background: Planes,
        spans: Spans,
        sizes: tuple[float, float],
        scale: float,
    ) -> Blobs:
        """Add them to the mask that has `blobs`, and return all. `sizes` are the least and most cells."""
        given = evidence.differences, noise, watched, dynamic, frame, background, spans, self._stride
        return _add(*given, *sizes, scale, blobs, self._runs, self._planes, mask)


@kernel
def _threshold(
    differences: Differences,
    noise: NoiseLevels,
    background: Planes,
    watched: CellMask,
    spans: Spans,
    stride: int,
    scale: float,
    candidates: CellMask,
    peaks: CellMask,
    contrast: Plane,
) -> bool:
    t, row, margin, anything = LIMITS, U(stride), U(MARGIN * stride), np.uint8(0)
    for i in range(len(watched)):
        candidates[i] = contrast[i] = 0
    for s in range(len(spans)):
        for i in range(max(spans[s, 0], margin), min(spans[s, 1], U(len(watched)) - margin)):
            size = F(differences[LUMA, i]) + F(differences[CHROMA, i]) / F(4)
            left, right = F(background[i - U(1)]), F(background[i + U(1)])
            up, down = F(background[i - row]), F(background[i + row])
            slope = abs(right - left) + abs(down - up)
            slope *= F(8) if max(max(up, down), max(left, right)) > CLIPPED else F(1)
            usual = NOISE_UNIT * (F(noise[LUMA, i]) + F(noise[CHROMA, i]) / F(4))
            threshold, seen = F(scale) * (t.floor + t.noise * usual) + t.slope * slope, watched[i] != 0
            candidates[i] = (size > threshold) & seen
            peaks[i] = is_peak = (size > max(t.clear * threshold, F(scale) * t.least_peak)) & seen
            contrast[i], anything = np.int32(min(size, F(255))), np.uint8(anything | is_peak)
    return bool(anything)


@kernel
def _spill(runs: Runs, count: int, stride: int, own: CellMask, contrast: Plane) -> Array:
    """The mean contrast just outside each blob's border."""
    sums, lengths = np.zeros(count, F), np.full(count, 1e-6, F)
    for run in range(len(runs)):
        blob, start, stop = runs[run, REGION], runs[run, START], runs[run, STOP]
        for side in range(4):
            way = (-1, 1, -stride, stride)[side]
            for i in range(stop - 1 if side == 1 else start, start + 1 if side == 0 else stop):
                if not own[i + way]:
                    sums[blob], lengths[blob] = sums[blob] + contrast[i + 2 * way], lengths[blob] + 1
    for blob in range(count):
        sums[blob] /= lengths[blob]
    return sums


@kernel
def _around(
    blob: np.void, frame: Column, background: Planes, dynamic: CellMask, stride: int
) -> tuple[float, float]:
    """The mean contrast in a band around a blob's box, and the share of it that moves by itself."""
    band, cells = 4 + max(blob["right"] - blob["left"], blob["bottom"] - blob["top"]) // 2, len(dynamic)
    contrast = moving = count = 0
    for y in range(max(blob["top"] - band, MARGIN), min(blob["bottom"] + band, cells // stride - MARGIN)):
        for x in range(max(blob["left"] - band, MARGIN), min(blob["right"] + band, stride - MARGIN)):
            if not (blob["top"] <= y < blob["bottom"] and blob["left"] <= x < blob["right"]):
                i, colour = y * stride + x, 0
                for at in (U(i + cells), U(i + 2 * cells)):
                    colour = max(colour, abs(int(np.int8(frame[at])) - int(np.int8(background[at]))))
                contrast += int(abs(F(frame[U(i)]) - F(background[U(i)]))) + colour // 2
                moving, count = moving + dynamic[U(i)], count + 1
    return contrast / max(count, 1), moving / max(count, 1)


@kernel
def _add(
    differences: Differences,
    noise: NoiseLevels,
    watched: CellMask,
    dynamic: CellMask,
    frame: Column,
    background: Planes,
    spans: Spans,
    stride: int,
    least_cells: float,
    most_cells: float,
    scale: float,
    others: Blobs,
    room: Runs,
    planes: Planes,
    mask: CellMask,
) -> Blobs:
    t, candidates, peaks, contrast = LIMITS, planes[0], planes[1], planes[2]
    if not _threshold(
        differences, noise, background, watched, spans, stride, scale, candidates, peaks, contrast
    ):
        return others
    runs, count = find(candidates, np.bool_(True), stride, room)
    blobs, peaked, summed = (
        extents(runs, count, stride),
        totals(runs, count, peaks),
        totals(runs, count, contrast),
    )
    kept, used = np.zeros(count, np.bool_), 0
    for index in range(count):
        blob = blobs[index]
        kept[index] = least_cells <= blob["area"] <= most_cells and peaked[index] >= max(1, blob["area"] / 10)
        sides = blob["right"] - blob["left"], blob["bottom"] - blob["top"]
        kept[index] &= max(sides) <= LONGEST * min(sides)
        kept[index] &= blob["area"] < TINY_CELLS or summed[index] < t.found_contrast * blob["area"]
        for other in others if kept[index] else others[:0]:
            reach = t.reach * max(other["right"] - other["left"], other["bottom"] - other["top"])
            gap = max(
                other["left"] - blob["right"],
                blob["left"] - other["right"],
                other["top"] - blob["bottom"],
                blob["top"] - other["bottom"],
            )
            kept[index] &= gap > reach or (gap < 0 and other["area"] < blob["area"])
    for run in range(len(runs)):  # the rest is worked out for the few that are left
        if kept[runs[run, REGION]]:
            for field in range(3):
                runs[used, field] = runs[run, field]
            used += 1
    runs, anything = runs[:used], False
    spill, likeness = (
        _spill(runs, count, stride, candidates, contrast),
        edge_likeness(runs, count, stride, frame, background),
    )
    borders = outlines(runs, count, stride, candidates, candidates, watched, frame, background)
    for index in range(count):
        if not kept[index]:
            continue
        mean = summed[index] / blobs[index]["area"]
        kept[index] &= spill[index] < t.spill * mean
        kept[index] &= blobs[index]["area"] < WIDE_CELLS or likeness[index] < t.likeness
        kept[index] &= borders[index]["in_background"] < t.ghost_ratio * borders[index]["in_frame"]
        if kept[index]:
            around, moving = _around(blobs[index], frame, background, dynamic, stride)
            kept[index] = around < t.quiet * mean and moving < t.dynamic
        anything |= kept[index]
    if not anything:
        return others
    paint(runs, kept, mask, np.uint8(1))
    runs, count = find(mask, np.bool_(True), stride, room)
    return extents(runs, count, stride)
