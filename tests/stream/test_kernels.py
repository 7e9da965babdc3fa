"""The kernels, each against a plain NumPy, SciPy or OpenCV twin on seeded input."""

import cv2
import numpy as np
import pytest
from scipy import ndimage

from ircur.core.iteration import iterate
from ircur.stream import tuning
from ircur.stream.background import illumination as lighting
from ircur.stream.background import robust_fit as fitting
from ircur.stream.background.texture import Detail
from ircur.stream.background.warping import warp_planes
from ircur.stream.background.window import THRESHOLDS, Model
from ircur.stream.foreground import evidence, noise, outline, regions, smoothing
from ircur.stream.foreground.blobs import BlobFilter
from ircur.stream.foreground.transposing import transpose
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.reduction import Picture

F = np.float32
LAYOUT = Layout.of(131, 263, 1920)
STRIDE, inside = LAYOUT.grid[1], LAYOUT.inside


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def speckles(rng):
    mask = LAYOUT.plane(np.uint8)
    inside(mask)[:] = ndimage.gaussian_filter(rng.normal(size=LAYOUT.inner), 1.2) > 0.1
    return mask


@pytest.fixture
def measured(rng):
    background = rng.integers(40, 120, 3 * LAYOUT.cells, np.uint8)
    frame = (background + rng.integers(-6, 7, len(background))).astype(np.uint8)
    frame[: LAYOUT.cells // 2] += np.uint8(50)
    found = evidence.Evidence(LAYOUT)
    found.measure(frame, background)
    return found, frame.reshape(3, -1).astype(float), background.reshape(3, -1).astype(float)


def near(got, wanted, tolerance=1.01):
    np.testing.assert_allclose(np.asarray(got, float), wanted, atol=tolerance, rtol=0)


@pytest.mark.parametrize("size", [(120, 160), (241, 323), (720, 1280), (1080, 1920), (1000, 8192)])
def test_colour_reduction(rng, size):
    layout = Layout.of(*size, 8192)
    frame = cv2.resize(rng.integers(256, size=(40, 50, 3), dtype=np.uint8), size[::-1])
    frame[:40, :40] = 255
    picture, (down, across), factor = Picture(layout), layout.inner, layout.factor
    picture.load(frame)
    means = (
        frame[: down * factor, : across * factor].reshape(down, factor, across, factor, 3).mean(axis=(1, 3))
    )
    y, v, u = cv2.split(cv2.cvtColor(means.astype(F), cv2.COLOR_BGR2YCrCb))
    near(picture.planes[0], np.pad(y, 3, "edge"))
    near(picture.planes[1:].view(np.int8), [np.pad(plane - 0.5, 3, "edge") for plane in (u, v)])


def test_differences(measured):
    found, frame, background = measured
    dy = frame[0] - background[0]
    gain = dy / (background[0] + evidence.BLACK)
    lit = background[1:] * np.minimum(gain, 0.5)
    colour = frame[1:] - background[1:]
    colour = 2 * (colour - colour.clip(np.minimum(lit, 0), np.maximum(lit, 0)))
    near(found.gain, gain * evidence.GAIN_STEPS)
    near(found.residual, [dy, *colour], 1.6)
    y, u, v = planes = found.residual.reshape(3, *LAYOUT.grid).astype(float)
    mean_y, mean_u, mean_v = ndimage.uniform_filter(planes, (1, 5, 5))
    G, B = (found.gain / evidence.GAIN_STEPS).reshape(LAYOUT.grid), background[0].reshape(LAYOUT.grid)
    edge = np.hypot(
        *(
            (np.roll(G, 1, axis) - np.roll(G, -1, axis))
            * (np.minimum(np.roll(B, 1, axis), np.roll(B, -1, axis)) + 8)
            for axis in (0, 1)
        )
    )
    for got, wanted in zip(
        found.differences, (abs(y), np.hypot(u, v), edge, abs(mean_y), np.hypot(mean_u, mean_v)), strict=True
    ):
        near(inside(got), inside(wanted), 0.51)


def test_votes(measured, rng, speckles):
    found, frame, background = measured
    t, levels = tuning.VOTES, rng.integers(1500, size=(5, LAYOUT.cells), dtype=np.uint16)
    found.vote(background.astype(np.uint8).ravel(), levels, 1.0, speckles, np.ones_like(speckles), t)
    luma, colour, edge, mean_luma, mean_colour = found.differences.astype(float)
    floors = np.outer(
        [t.luma_floor, 2 * t.chroma_floor, t.edge_floor, t.mean_luma_floor, 2 * t.mean_chroma_floor],
        1 + t.brightness * (background[0] / 128 - 1),
    )
    limits = floors + np.array([t.noise] * 3 + [t.mean_noise] * 2)[:, None] * levels / 256
    own = np.array([luma, colour, luma, luma, colour])
    z = np.minimum([luma, colour, edge, mean_luma, mean_colour], t.own_share * own) / limits
    beyond = np.abs(
        frame[0] - frame[0].clip(t.darkest_light * background[0], t.brightest_light * background[0])
    )
    ripple = t.ripple * ((levels[0] - levels[3].astype(float)) / 256 - t.ripple_floor).clip(0)
    brightness = np.minimum(np.maximum(z[0], z[3]), t.light_evidence + beyond / limits[0] + ripple)
    hue = np.minimum(np.maximum(z[1], z[4]), np.where(colour < t.colour_rim * mean_colour, 0.5, np.inf))
    nearby = np.max([np.roll(luma, way) for way in (1, -1, STRIDE, -STRIDE)], axis=0)
    most = np.where(luma + colour / 2 < t.rim * nearby, 0.5, t.most_evidence)
    wanted = np.minimum(np.max([brightness, z[2], hue], axis=0), most) - 1 + t.persistence * speckles
    assert np.mean(np.abs(inside(found.votes) - inside(wanted * evidence.VOTE)) < 1.01) > 0.999


def test_noise_learning(measured, speckles):
    found, learned = measured[0], noise.Noise(LAYOUT)
    learned.restart(None)
    learned.learn(found, speckles, 0.1, everywhere=False)
    counted = np.minimum(found.differences, (tuning.NOISE.growth + 1) * noise.FIRST_GUESS)
    near(learned.levels, 256 * (noise.FIRST_GUESS + (speckles == 0) * (counted - noise.FIRST_GUESS) / 3))


def test_belief_propagation(rng):
    def messages(beliefs, links):
        down, up = np.zeros((2, *beliefs.shape), int)
        for y in range(1, len(beliefs)):
            down[y] = (beliefs[y - 1] + down[y - 1]).clip(-links[y], links[y])
            up[-y - 1] = (beliefs[-y] + up[-y]).clip(-links[-y], links[-y])
        return down + up

    votes, links = (
        rng.integers(-60, 60, (21, 45), np.int16),
        rng.integers(100, size=(2, 21, 45), dtype=np.int16),
    )
    vertical = np.zeros_like(votes)
    for _ in range(smoothing.SWEEPS):
        horizontal = messages((votes + vertical).T, links[1].T).T
        vertical = messages(votes + horizontal, links[0])
    mask, room = (
        np.zeros(votes.size, np.uint8),
        (np.zeros((2, 21, 45), np.int16), np.zeros((4, 45, 21), np.int16)),
    )
    smoothing._propagate(votes.ravel(), links.reshape(2, -1), *room, mask)
    assert np.array_equal(mask, (votes + horizontal + vertical > 0).ravel())


@pytest.mark.parametrize("shape", [(8, 8), (13, 70), (64, 9)])
def test_transpose(rng, shape):
    source, target = rng.integers(-999, 999, shape, np.int16), np.zeros(shape[::-1], np.int16)
    transpose(source, target)
    assert np.array_equal(target, source.T)


@pytest.mark.parametrize("value", [True, False])
def test_regions(speckles, value):
    grid = speckles.reshape(LAYOUT.grid)
    labels, count = ndimage.label(grid == value, np.ones((3, 3)) if value else None)
    runs, found = regions.find(speckles, value, STRIDE, regions.room_for_runs(LAYOUT))
    wanted = [
        [x.start, y.start, x.stop, y.stop, np.count_nonzero(labels == label)]
        for label, (y, x) in enumerate(ndimage.find_objects(labels), 1)
    ]
    assert (found, regions.extents(runs, found, STRIDE).tolist()) == (count, wanted)


def test_guard(speckles):
    BlobFilter(LAYOUT).add_guard(speckles, covered := np.ones_like(speckles))
    assert np.array_equal(covered, cv2.dilate(speckles.reshape(LAYOUT.grid), np.ones((5, 5))).ravel())


def test_outline_cells(speckles):
    soft = 255 * speckles.reshape(LAYOUT.grid)
    outline.classify(soft.ravel(), STRIDE, kinds := np.zeros_like(speckles))
    wanted = np.where(cv2.erode(soft, None), outline.FULL, outline.MIXED * (cv2.dilate(soft, None) > 0))
    assert np.array_equal(inside(kinds), inside(wanted))


@pytest.mark.parametrize("warp", [[[1, 0, 2.3], [0, 1, -4]], [[1.01, 0.02, -3.6], [-0.02, 0.99, 1.2]]])
def test_warp(rng, warp):
    source, warp = rng.integers(256, size=(2, 60, 150), dtype=np.uint8), np.array(warp, float)
    warp_planes(source, warp, np.full_like(source, 7), target := np.zeros_like(source))
    y, x = np.mgrid[:60, :150]
    at_x, at_y = np.tensordot(warp, [x, y, np.ones_like(x)], 1)
    for got, plane in (target[0], source[0]), (target[1].view(np.int8), source[1].view(np.int8)):
        wanted = ndimage.map_coordinates(plane.astype(float), [at_y, at_x], order=1, cval=7)
        assert np.mean(np.abs(got - wanted) < 0.6) > 0.97


def test_median_and_robust_fit(rng):
    values = rng.normal(3, 10, 301).astype(F)
    near(fitting.median(values), np.median(values), 0.02)
    features = rng.uniform(50, 200, (2, 300)).astype(F)
    seen = np.where(rng.random(300) < 0.15, 0, F([0.7, 0.4]) @ features).astype(F)
    near(fitting.fit_each(features, seen[None]), [[0.7, 0.4]], 0.01)


def test_prediction(rng):
    basis, coefficients = rng.uniform(20, 80, (2, 3 * 5000)).astype(F), F([0.9, 0.3])
    tone = F([[3, 1, 0.001], [1, 0.01, 0.9], [-2, 0.02, 1.1]])
    lighting.predict(
        basis, coefficients, tone, False, np.zeros(5000, np.uint8), planes := np.zeros(15000, np.uint8)
    )
    m, u, v = (coefficients @ basis).reshape(3, -1)
    near(
        planes.reshape(3, -1),
        [tone[0] @ [m**0, m, m * m], tone[1] @ [m**0, m, u], tone[2] @ [m**0, m, v]],
        0.51,
    )


def test_detail_takes_its_light_from_the_cells(rng):
    detail, pixels = Detail(LAYOUT), np.zeros(LAYOUT.detail, np.uint8)
    texture, luma = (
        rng.integers(60, 100, LAYOUT.detail, np.uint8),
        rng.integers(40, 160, LAYOUT.cells, np.uint8),
    )
    detail.model.restart(texture.ravel())
    detail.cover(np.ones_like(luma), luma, pixels)
    blocks = texture[:130, :262].reshape(65, 2, 131, 2) + 4.0
    wanted = blocks / blocks.mean(axis=(1, 3), keepdims=True) * (inside(luma)[:, None, :, None] + 4.0) - 4
    near(pixels[:130, :262], wanted.reshape(130, 262), 0.51)


def test_a_refresh_in_stripes_is_algorithm_one_from_a_warm_start(rng):
    scene, model = rng.uniform(50, 200, 5000), Model(5000, 5000, 1, 8)
    model.restart(scene.astype(np.uint8))
    for _ in range(6):
        model.next_column()[:] = np.where(rng.random(5000) < 0.05, 0, scene * rng.uniform(0.95, 1.05))
    rows, D, left = np.arange(0, 5000, 25), model.window[:7].T.astype(float), model.basis.T.astype(float)
    right = fitting.fit_each(model.basis[:, rows].copy(), D[rows].T.astype(F, order="C"))
    model.begin_refresh(rng, rows)
    assert [model.continue_refresh(0.3, np.inf) for _ in range(3)] == [False, False, True]
    for zeta in THRESHOLDS:
        C = np.where(np.abs(D - left @ right.T) > zeta, left @ right.T, D)
        right = iterate(D[rows], rows, np.arange(7), left[rows], right, zeta, lambda _: 1).right
        left = C @ right
    near(model.basis[0], np.abs(left[:, 0]) / np.sqrt(7), 0.01)
    near(model.weights[:7] @ model.basis, (left @ right.T).T, 1)
