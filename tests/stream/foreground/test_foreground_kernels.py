"""The kernels, each against a plain NumPy, SciPy or OpenCV twin on seeded input."""

import cv2
import numpy as np
import pytest
from scipy import ndimage

from ircur.stream.foreground import blobs, outline, regions, voting
from ircur.stream.foreground.labels import OBJECT, SHADOW, Verdict
from ircur.stream.frames.layout import MARGIN
from support.planes import LAYOUT, STRIDE, F, inside


def test_regions(speckles):
    labels, count = ndimage.label(speckles.reshape(LAYOUT.grid), np.ones((3, 3)))
    runs, found = regions.find_runs(speckles, STRIDE, blobs.BlobFinder(LAYOUT)._runs)
    wanted = [
        (x.start, y.start, x.stop, y.stop, np.count_nonzero(labels == label), 0, 0, 0)
        for label, (y, x) in enumerate(ndimage.find_objects(labels), 1)
    ]
    assert (found, regions.extents(runs, found, STRIDE).tolist()) == (count, wanted)


def test_blobs_are_large_and_sure_enough_and_the_update_mask_guards_them_and_the_shadows(speckles, rng):
    labels, belief = OBJECT * speckles, rng.integers(128, 225, LAYOUT.cells, np.uint8)
    inside(labels)[20:30, 20:30] = SHADOW
    inside(roi := LAYOUT.plane(np.uint8))[:] = 1
    carried = np.where(roi, labels, OBJECT).astype(np.uint8)  # into the margins, by a pan or a new frame size
    frame, background = rng.integers(0, 100, (2, 3 * LAYOUT.cells), np.uint8)
    found = blobs.BlobFinder(LAYOUT).find(
        Verdict(carried, belief, *LAYOUT.plane(F, 2)),
        frame=frame,
        background=background,
        noise=LAYOUT.plane(F),
        roi=roi,
        last_update_mask=LAYOUT.plane(np.uint8),
        expected=LAYOUT.plane(np.uint8),
        min_area=8 / np.prod(LAYOUT.inner),
    )
    numbers, count = ndimage.label(labels.reshape(LAYOUT.grid) == OBJECT, np.ones((3, 3)))
    regions = [numbers.ravel() == number for number in range(1, count + 1)]
    kept = [each for each in regions if each.sum() >= 8 and belief[each].max() >= blobs.SURE]
    assert 3 < len(kept) == len(found.blobs) < count - 3
    assert np.array_equal(found.cells, sum(kept))
    apart = abs(frame.astype(int) - background).reshape(3, -1).sum(0)
    assert found.blobs["contrast"].tolist() == [apart[each].sum() for each in kept]
    guarded = cv2.dilate((found.cells | (labels == SHADOW)).reshape(LAYOUT.grid), np.ones((5, 5)))
    assert np.array_equal(inside(found.update_mask), inside(guarded))


def test_the_vote(speckles, rng):
    frame, background = rng.integers(60, 67, (2, 3 * LAYOUT.cells), np.uint8)
    labels, belief = OBJECT * speckles, rng.integers(1, 256, LAYOUT.cells, np.uint8) * speckles
    colours, sums = (
        frame.reshape(3, -1).astype(float),
        np.array([belief - 127.5, np.ones(LAYOUT.cells)]) * speckles,
    )
    for way in (1, STRIDE):
        steps = abs(colours - np.roll(colours, way, 1)).sum(0)
        links = (1 - (steps / voting.EDGE_LEVELS) ** 2).clip(0) * speckles * np.roll(speckles, way)
        passed, onward, back = sums.copy(), sums, sums
        for _ in range(max(LAYOUT.grid)):
            onward, back = links * np.roll(onward, way, 1), np.roll(links * back, -way, 1)
            passed += onward + back
        sums = passed
    voters = speckles > 0
    mean = sums[0, voters] / sums[1, voters]
    wanted = np.where(mean > 0, np.maximum(mean + 127.5, belief[voters]), mean + 127.5)
    voting.vote(labels, belief, frame, background, STRIDE, LAYOUT.plane(F, 5))
    assert abs(belief[voters] - wanted).max() < 0.51
    assert np.array_equal(labels == OBJECT, belief > 127)


def test_outline_cells(speckles):
    soft = 255 * speckles.reshape(LAYOUT.grid)
    outline.classify(soft.ravel(), STRIDE, kinds := np.zeros_like(speckles))
    wanted = np.where(cv2.erode(soft, None), outline.FULL, outline.MIXED * (cv2.dilate(soft, None) > 0))
    assert np.array_equal(inside(kinds), inside(wanted))


@pytest.mark.parametrize(("factor", "channels"), [(2, 1), (3, 3), (6, 3), (10, 1)])
def test_outline_pixels(rng, speckles, factor, channels):
    rows, columns = LAYOUT.inner
    size = (rows + 1) * factor - 1, (columns + 1) * factor - 1  # with pixels left over
    soft = np.pad(255 * inside(speckles), MARGIN, "edge")
    differences = rng.integers(30, size=LAYOUT.cells, dtype=np.uint8) + soft.ravel() // 6
    levels = rng.uniform(0, 6, (4, LAYOUT.cells)).astype(F)
    background, texture = rng.integers(80, 120, LAYOUT.cells, np.uint8), rng.uniform(80, 120, size).astype(F)
    frame, mask = rng.integers(40, 160, (*size, channels), np.uint8), np.zeros(size, np.uint8)
    pixels = frame.reshape(size[0], -1), np.arange(256, dtype=np.uint8), texture
    cells = background + differences, background, levels[0]
    outline.enlarge(soft.ravel(), STRIDE, factor, *cells, *pixels, True, mask)

    def spread(cells):
        return np.kron(inside(cells), np.ones((factor, factor)))

    difference, whole = differences.reshape(LAYOUT.grid), np.s_[: rows * factor, : columns * factor]
    outside = spread(cv2.erode(difference | soft, None))
    contrast = np.maximum(spread(cv2.dilate(difference & soft, None)) - outside, 1)
    trust = (
        outline.WEIGHT * contrast / (contrast + outline.HALF_LEVELS + outline.HALF_TIMES * spread(levels[0]))
    )
    means = texture[whole].reshape(rows, factor, columns, factor).mean((1, 3))
    expected = (texture[whole] + 4) * (spread(background) + 4) / spread(np.pad(means + 4, MARGIN)) - 4
    seen = frame[whole] @ ([0.114, 0.587, 0.299] if channels == 3 else [1])
    excess = (abs(seen - expected) - outside) / contrast - outline.SHARE
    shape = cv2.resize(inside(soft) / 255, None, fx=factor, fy=factor)
    belief = shape - 0.5 + trust * excess.clip(-0.5, 0.5)
    is_mixed = spread(cv2.erode(soft, None) != cv2.dilate(soft, None)) > 0
    wanted = 255 * np.where(is_mixed, belief > 0, spread(soft) > 0)
    assert is_mixed.sum() > 240 * factor**2
    assert np.array_equal(mask[whole][abs(belief) > 1e-4], wanted[abs(belief) > 1e-4])
    assert np.array_equal(mask, np.pad(mask[whole], (0, factor - 1), "edge"))
