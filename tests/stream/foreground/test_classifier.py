"""The classifier's kernels, each against a plain twin."""

import cv2
import numpy as np
import pytest

from ircur.core.kernels.dot_products import unpaired
from ircur.stream.background.tiles import TILE, Tiles, first_cell
from ircur.stream.foreground import features, network, noise
from ircur.stream.foreground.features import FEATURES, ONE
from ircur.stream.foreground.labels import GHOST, LIGHT, NOTHING, OBJECT, SHADOW, STEPS
from ircur.stream.frames.layout import Layout
from ircur.stream.state.model_state import ModelState
from support.planes import LAYOUT, STRIDE, F, inside, near
from support.stages import ClassifierWithoutVotes

BLOCK = np.add.outer([0, STRIDE], np.arange(8)).ravel()  # its cells, from its first


@pytest.fixture
def given(rng):
    background = rng.integers(0, 200, 3 * LAYOUT.cells, np.uint8)
    frame = (background + rng.integers(0, 9, len(background)) * rng.integers(1, 6, len(background))).astype(
        np.uint8
    )
    known = noise.Noise(ModelState(LAYOUT))
    known.levels[:], known.seen[:] = rng.uniform(0.3, 6, known.levels.shape), rng.uniform(0, 9, LAYOUT.cells)
    return frame, background, known


def differences(frame, background):
    (luma, _, _), (usual, _, _) = (each.reshape(3, -1).astype(float) for each in (frame, background))
    seen, expected = (each.view(np.int8).reshape(3, -1)[1:] for each in (frame, background))
    colours = abs(seen - np.minimum((luma + 8) / (usual + 8), 3) * expected)
    around, usual_around = (
        sum(np.roll(each, way) for way in (0, 1, -1, STRIDE, -STRIDE)) / 5 for each in (luma, usual)
    )
    return luma, usual, around, usual_around, colours.max(0) + colours.min(0) / 2


def test_noise(given, speckles, rng):
    (frame, background, known), still = given, rng.uniform(0, 0.5, LAYOUT.cells).astype(F)
    before, seen = known.levels.copy(), known.seen.copy()
    known.learn(frame, background, speckles, still, Tiles(LAYOUT).all_blocks, 0.1)
    luma, usual, around, usual_around, colour = differences(frame, background)
    sizes = np.clip(
        [abs(luma - usual), abs(around - usual_around), colour, abs(luma - usual)], 0.01, 2 * before + 2
    )
    learns = np.array([speckles == 0] * 3 + [speckles < 2]) * (still < noise.RESTING_SECONDS)
    for got, wanted in zip(known.levels, before + learns * (sizes - before) / 3, strict=True):
        near(inside(got), inside(wanted), 1e-3)
    near(inside(known.seen), inside(seen + 0.1 * learns[0]), 1e-3)


def test_features(given, rng):
    (frame, background, known), blocks, roi = given, Tiles(LAYOUT).all_blocks, LAYOUT.plane(np.uint8)
    inside(roi)[:] = rng.random(LAYOUT.inner) < 0.9
    belief, (recent, still) = (
        rng.integers(256, size=LAYOUT.cells, dtype=np.uint8),
        rng.uniform(0, 9, (2, LAYOUT.cells)),
    )
    memory, got = (
        features.Memory(
            labels := belief % 5, belief, recent.astype(F), still.astype(F), onset := belief // 8
        ),
        np.zeros(len(blocks) * 16 * 16, np.int16),
    )
    jolted = onset.copy()
    features.measure(
        frame,
        background,
        known.levels,
        known.seen,
        roi,
        blocks,
        STRIDE,
        features.Scales(1.0, 1.0),
        0.1,
        memory,
        got,
    )

    luma, usual, around, usual_around, colour = differences(frame, background)
    level, mean_level, colour_level, unrest = known.levels
    slopes, usual_slopes = (
        np.array([np.roll(each, -way) - np.roll(each, way) for way in (1, STRIDE)]) for each in (luma, usual)
    )
    edge, usual_edge, size, motion = (
        abs(slopes).sum(0),
        abs(usual_slopes).sum(0),
        abs(luma - usual),
        luma - usual - recent,
    )
    for total, planes in (edge, frame), (usual_edge, background):
        chroma = planes.view(np.int8).reshape(3, -1)[1:].astype(float)
        total += sum(abs(np.roll(chroma, -way, 1) - np.roll(chroma, way, 1)).sum(0) for way in (1, STRIDE))
    differs = (size + colour > 2 * (1 + level + colour_level)) | (belief > 128)
    held = (still + 0.1) * differs * (abs(motion) < 8 + 3 * level)
    jolt = np.maximum(jolted * differs, abs(motion) - 3 * level)

    def squashed(value, scale):
        return value / (abs(value) + scale)

    wanted = np.array(
        [
            *(squashed(size, 4 * level + 2.5), squashed(size, 4 * unrest + 2.5), squashed(size, 20)),
            *(
                squashed(around - usual_around, 4 * mean_level + 1.5),
                1.5 * (luma - usual) / (luma + usual + 16),
            ),
            *(squashed(colour, 4 * colour_level + 3), squashed(jolt, 20)),
            (edge - usual_edge) / (edge + usual_edge + 8 + 2 * level),
            squashed(
                abs(slopes - np.minimum((around + 8) / (usual_around + 8), 3) * usual_slopes).sum(0),
                10 + 4 * level,
            ),
            *(squashed(usual_edge, 16), squashed(level, 4), squashed(abs(motion), 4 * level + 2.5)),
            *(
                usual / 255,
                squashed(known.seen, 2),
                belief / 255 - 0.7 * (labels == SHADOW),
                squashed(held, 1),
            ),
        ]
    )
    near(unpaired(got, FEATURES), ONE * (wanted * roi).T[blocks[:, None] + BLOCK], 0.55)
    near(inside(memory.difference), inside(recent + motion / 3), 1e-3)


def plain_network(weights, planes, awake):
    """`planes` are rows × columns × features, and `awake` is on the first level."""
    rows = iter(weights.astype(float))

    def layer(maps, side, mask):
        bias, kernel = (
            next(rows),
            np.array([next(rows) for _ in range(16 * side * side)]).reshape(side, side, 16, 16),
        )
        padded, step = np.pad(maps, [(int(side == 3),) * 2] * 2 + [(0, 0)]), 2 if side == 2 else 1
        windows = np.lib.stride_tricks.sliding_window_view(padded, (side, side), (0, 1))[::step, ::step]
        sums = np.einsum("yxcij,ijco->yxo", windows, kernel) + bias
        return sums if mask is None else sums.clip(0) * mask[..., None]

    masks, maps = [awake], [layer(planes, 2, awake)]
    for _ in range(3):
        masks.append(masks[-1].reshape(len(masks[-1]) // 2, 2, -1, 2).max(axis=(1, 3)))
        maps.append(layer(layer(maps[-1], 2, masks[-1]), 3, masks[-1]))
    for level in (3, 2, 1):
        enlarged = cv2.resize(layer(maps[level], 3, masks[level]), None, fx=2, fy=2)
        maps[level - 1] += enlarged * masks[level - 1][..., None]
    logits = layer(layer(maps[0], 1, awake), 1, None)
    assert next(rows, None) is None
    return logits.reshape(*awake.shape, 4, 2, 2).transpose(2, 0, 3, 1, 4).reshape(4, *planes.shape[:2])


@pytest.mark.parametrize("size", [(131, 263), (128, 192), (117, 119)])
def test_the_network_on_some_tiles_and_then_on_others(rng, size):
    layout = Layout.of(*size, 1920)
    ours, every = network.Network(layout, network.trained_weights()), Tiles(layout).all_blocks
    height, width = (-(-side // 16) * 16 for side in layout.inner)
    for share in (1, 0.4, 0.05):
        y, x = np.divmod(every - first_cell(layout), layout.grid[1])
        chosen = (rng.random((height, width)) < share)[y // TILE, x // TILE]
        cells = y[chosen, None] + np.arange(16) // 8, x[chosen, None] + np.arange(16) % 8
        measured, planes = (
            rng.integers(300, size=chosen.sum() * 256, dtype=np.int16),
            np.zeros((height, width, 16)),
        )
        planes[cells] = unpaired(measured, FEATURES) / ONE
        wanted = plain_network(network.trained_weights(), planes, planes.any(axis=2)[::2, ::2])
        got = ours.answer(measured, every[chosen])[: chosen.sum()] / ONE
        errors = abs(got - wanted[:, *cells].transpose(1, 0, 2))
        # Each layer rounds to a 512th of a logit, and a belief keeps a 32nd.
        assert errors.max() < 0.1 and errors.mean() < min(1 / STEPS, wanted.std() / 50)


@pytest.mark.parametrize(
    ("logits", "label"),
    [
        ((1, 9, 9, 9), OBJECT),
        ((-1, 2, 1, 1), SHADOW),
        ((-1, 1, 2, 1), GHOST),
        ((-1, -1, 1, 2), LIGHT),
        ((-1,) * 4, NOTHING),
    ],
)
def test_labels_and_that_a_tile_which_falls_asleep_is_forgotten(given, logits, label):
    (frame, background, known), blocks, roi = given, Tiles(LAYOUT).all_blocks, LAYOUT.plane(np.uint8)
    weights, inside(roi)[:] = np.zeros_like(network.trained_weights()), 1
    weights[-17] = np.repeat(logits, 4)
    classifier = ClassifierWithoutVotes(ModelState(LAYOUT), blocks, weights, glaring_levels=np.inf)
    verdict = classifier.classify(frame, background, known, roi, blocks, features.Scales(1.0, 1.0), 0.1)
    assert np.array_equal(verdict.labels, label * roi)
    assert np.array_equal(verdict.belief, (128 + 32 * logits[0]) * roi)
    classifier.classify(frame, background, known, roi, blocks[:0], features.Scales(1.0, 1.0), 0.1)
    assert not any(plane.any() for plane in classifier._memory)


def test_the_weights_are_small_and_plain_numbers():
    assert network.WEIGHTS.stat().st_size < 200_000
    assert np.isfinite(np.load(network.WEIGHTS, allow_pickle=False)).all()
