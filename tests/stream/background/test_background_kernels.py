"""The kernels, each against a plain NumPy, SciPy or OpenCV twin on seeded input."""

import numpy as np
from scipy import ndimage

from ircur.core.iteration import iterate
from ircur.stream.background import illumination, least_squares
from ircur.stream.background.texture import Texture
from ircur.stream.background.tiles import Tiles
from ircur.stream.background.window import THRESHOLDS, Window
from ircur.stream.state.model_state import ModelState
from support.planes import LAYOUT, STRIDE, F, inside, near


def test_ridge_inverse(rng):
    A = rng.normal(size=(24, 4))
    near(least_squares.ridge_inverse(A, 2.0), np.linalg.solve(A.T @ A + 2 * np.eye(4), A.T), 1e-12)


def test_median_and_robust_fit(rng):
    values = rng.normal(3, 10, 301).astype(F)
    near(least_squares.median(values), np.median(values), 0.02)
    features = rng.uniform(50, 200, (2, 300)).astype(F)
    seen = np.where(rng.random(300) < 0.15, 0, F([0.7, 0.4]) @ features).astype(F)
    near(least_squares.fit_each(features, seen[None]), [[0.7, 0.4]], 0.01)


def test_prediction(rng):
    basis, coefficients = rng.uniform(20, 80, (2, 3 * LAYOUT.cells)).astype(F), F([0.9, 0.3])
    tone, planes = F([[3, 1, 0.001], [1, 0.01, 0.9], [-2, 0.02, 1.1]]), LAYOUT.plane(np.uint8, 3)
    illumination.predict(
        basis,
        coefficients,
        tone,
        LAYOUT.plane(np.uint8),
        Tiles(LAYOUT).all_blocks,
        STRIDE,
        F(0),
        planes.ravel(),
    )
    m, u, v = (coefficients @ basis).reshape(3, -1)
    wanted = tone[0] @ [m**0, m, m * m], tone[1] @ [m**0, m, u], tone[2] @ [m**0, m, v]
    for got, each in zip(planes, wanted, strict=True):
        near(got.reshape(LAYOUT.grid), np.pad(inside(each), 3, "edge"), 0.51)


def test_the_tiles_that_wake_hold_every_departure_with_its_surroundings(rng):
    background, tiles = np.full(3 * LAYOUT.cells, 100, np.uint8), Tiles(LAYOUT)
    frame, noise = background + rng.integers(3, size=len(background), dtype=np.uint8), LAYOUT.plane(F, 4)
    roi, nothing, within, departing = LAYOUT.plane(np.uint8, 4)
    inside(roi)[:] = 1
    tiles.find(frame, background, noise, nothing, roi, 1.0)
    assert not len(tiles.blocks)
    cells = np.r_[rng.choice(np.flatnonzero(roi), 5), np.flatnonzero(roi)[[0, -1]]]
    frame[cells + LAYOUT.cells * np.array([0, 0, 0, 1, 2, 0, 0])] += np.uint8(10)
    tiles.find(frame, background, noise, nothing, roi, 1.0)
    departing[cells] = within[tiles.blocks[:, None] + np.add.outer([0, STRIDE], np.arange(8)).ravel()] = 1
    assert (inside(within) >= ndimage.maximum_filter(inside(departing), 9)).all()
    assert within.mean() < 0.25


def test_detail_takes_its_light_from_the_cells(rng):
    detail, pixels = Texture(ModelState(LAYOUT)), np.zeros(LAYOUT.detail, np.uint8)
    texture, luma = (
        rng.integers(60, 100, LAYOUT.detail, np.uint8),
        rng.integers(40, 160, LAYOUT.cells, np.uint8),
    )
    detail.window.restart(texture.ravel())
    detail.cover(np.ones_like(luma), luma, pixels)
    blocks = texture[:130, :262].reshape(65, 2, 131, 2) + 4.0
    wanted = blocks / blocks.mean(axis=(1, 3), keepdims=True) * (inside(luma)[:, None, :, None] + 4.0) - 4
    near(pixels[:130, :262], wanted.reshape(130, 262), 0.51)


def test_a_refresh_in_stripes_is_algorithm_one_from_a_warm_start(rng):
    scene, model = rng.uniform(50, 200, 5000), Window(5000, 5000, 1, 8)
    model.restart(scene.astype(np.uint8))
    for _ in range(6):
        model.next_column()[:] = np.where(rng.random(5000) < 0.05, 0, scene * rng.uniform(0.95, 1.05))
    rows, D, left = np.arange(0, 5000, 25), model.columns[:7].T.astype(float), model.basis.T.astype(float)
    right = least_squares.fit_each(model.basis[:, rows].copy(), D[rows].T.astype(F, order="C"))
    model.begin_refresh(rng, rows)
    assert [model.continue_refresh(0.3, np.inf) for _ in range(3)] == [False, False, True]
    for zeta in THRESHOLDS:
        C = np.where(np.abs(D - left @ right.T) > zeta, left @ right.T, D)
        right = iterate(D[rows], rows, np.arange(7), left[rows], right, zeta, lambda _: 1).right
        left = C @ right
    near(model.basis[0], np.abs(left[:, 0]) / np.sqrt(7), 0.01)
    near(model.weights[:7] @ model.basis, (left @ right.T).T, 1)
