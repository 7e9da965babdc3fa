import tracemalloc

import numpy as np
import pytest

import ircur
from support.paper import literal_ircur, relative_error, synthetic

both_variants = pytest.mark.parametrize("resample", [False, True], ids=["fixed", "resampled"])


@both_variants
@pytest.mark.parametrize("shape", [(300, 200), (9000, 60), (70, 5000)])
def test_fast_path_is_the_literal_algorithm(resample, shape):
    D, L = synthetic(shape[0], 3, 0.1, columns=shape[1])
    zeta = 2 * np.abs(L).max()
    C, U_dagger, R, errors = literal_ircur(D, 3, zeta, resample, seed=4)
    parts = ircur.decompose(D, 3, resample=resample, threshold=zeta, seed=4)
    np.testing.assert_allclose(parts.errors, errors, rtol=1e-6)
    assert relative_error(parts.low_rank(), C @ U_dagger @ R) < 1e-10
    assert relative_error(parts.C, C) < 1e-4
    assert relative_error(parts.R, R) < 1e-4


@both_variants
def test_single_precision_path_for_bytes_is_the_literal_algorithm(resample):
    rng = np.random.default_rng(0)
    D = (rng.uniform(20, 110, (3000, 2)) @ rng.uniform(0, 1, (2, 200))).round().astype(np.uint8)
    D[rng.random(D.shape) < 0.05] = 255
    C, U_dagger, R, errors = literal_ircur(D, 2, 255, resample)
    parts = ircur.decompose(D, 2, resample=resample)
    assert abs(len(parts.errors) - len(errors)) <= 1
    assert relative_error(parts.low_rank(), C @ U_dagger @ R) < 1e-3


@both_variants
@pytest.mark.parametrize(("rank", "alpha"), [(5, 0.1), (5, 0.3), (10, 0.1), (20, 0.1)])
def test_recovers_the_papers_problem_with_defaults(resample, rank, alpha):
    D, L = synthetic(1000, rank, alpha)
    parts = ircur.decompose(D, rank, resample=resample)
    assert parts.converged
    assert relative_error(parts.low_rank(), L) < 1e-3


@both_variants
def test_huge_outliers_do_not_set_the_threshold(resample):
    D, L = synthetic(500, 3, 0.1)
    parts = ircur.decompose(L + 1e4 * (D - L), 3, resample=resample, tol=1e-9)
    assert relative_error(parts.low_rank(), L) < 1e-3


def test_the_parts_agree_with_each_other():
    D, L = synthetic(200, 4, columns=150)
    parts = ircur.decompose(D, 4)
    assert relative_error(parts.C @ np.linalg.pinv(parts.U) @ parts.R, L) < 1e-3
    np.testing.assert_allclose(parts.C[parts.rows], parts.R[:, parts.columns], atol=1e-12)
    np.testing.assert_allclose(parts.low_rank() + parts.sparse(D), D, atol=1e-12)
    W, sigma, Vt = parts.svd()
    np.testing.assert_allclose((W * sigma) @ Vt, parts.low_rank(), atol=1e-10)
    np.testing.assert_allclose(W.T @ W, np.eye(4), atol=1e-12)
    np.testing.assert_allclose(sigma, np.linalg.svd(L, compute_uv=False)[:4], rtol=1e-3)
    with pytest.raises(ValueError, match="shape"):
        parts.sparse(D.T)


@both_variants
def test_a_warm_start_on_slid_columns_needs_fewer_iterations(resample):
    D, L = synthetic(800, 4, columns=400)
    earlier = ircur.decompose(D[:, :300], 4, resample=resample)
    cold = ircur.decompose(D[:, 60:], 4, resample=resample, seed=1)
    warm = ircur.decompose(D[:, 60:], 4, resample=resample, seed=1, start=earlier)
    assert len(warm.errors) < len(cold.errors) / 2
    assert not np.array_equal(warm.rows, earlier.rows)
    assert relative_error(warm.low_rank(), L[:, 60:]) < 1e-3


@pytest.mark.parametrize("changed", [slice(None), slice(0, 20)])
def test_a_stale_start_is_not_kept(changed):
    D, L = synthetic(400, 3)
    old = L.copy()
    old[changed] = L[::-1][changed]
    assert relative_error(ircur.decompose(D, 3, start=ircur.decompose(old, 3)).low_rank(), L) < 1e-3


@pytest.mark.parametrize("dtype", ["u1", "i2", ">u2", "i8", "f2", "f4", "f8"])
@pytest.mark.parametrize("order", "CF")
def test_any_real_type_and_order_is_read_and_left_alone(dtype, order):
    L = np.outer(np.arange(90) % 9 + 3, np.arange(140) % 7 + 3)
    D = np.array(np.where(np.random.default_rng(0).random(L.shape) < 0.03, 200, L), dtype, order=order)
    D.flags.writeable = False
    assert relative_error(ircur.decompose(D, 1).low_rank(), L) < 1e-3


def test_a_memmap_is_not_loaded(tmp_path):
    D = np.memmap(tmp_path / "D", np.float32, "w+", shape=(6000, 6000))
    D[:] = np.linspace(1, 2, 6000, dtype=np.float32)
    ircur.decompose(D[:300], 1)
    tracemalloc.start()
    parts = ircur.decompose(D, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < D.nbytes / 4
    assert relative_error(parts.R, D[parts.rows]) < 1e-4


def test_only_sampled_entries_are_read():
    D, L = synthetic(400, 2)
    parts = ircur.decompose(D, 2, resample=False)
    holed = np.full_like(D, np.nan)
    holed[parts.rows], holed[:, parts.columns] = D[parts.rows], D[:, parts.columns]
    assert relative_error(ircur.decompose(holed, 2, resample=False).low_rank(), L) < 1e-3


def test_the_seed_decides_the_result():
    D, _ = synthetic(200, 2)
    first, again, other = (ircur.decompose(D, 2, seed=seed) for seed in (7, 7, 8))
    assert np.array_equal(first.low_rank(), again.low_rank())
    assert not np.array_equal(first.rows, other.rows)


@both_variants
@pytest.mark.parametrize(
    "D",
    [
        np.zeros((40, 30)),
        np.full((40, 30), 7, np.uint8),
        np.full((300, 200), -2.5),
        np.exp(np.linspace(0, 12, 500))[None],
        np.arange(50.0)[:, None],
        np.array([[3]]),
        np.outer([1, 2, 3, 4, 5, 6, 7], [2, 1, 5, 1, 2, 9]),
        np.outer(np.exp(np.linspace(0, 8, 300)), np.exp(np.linspace(0, 8, 300))),
        synthetic(200, 2, alpha=0)[0],
    ],
    ids=["zero", "bytes", "constant", "row", "column", "entry", "tiny", "heavy tail", "rank 2"],
)
def test_degenerate_matrices_come_back_whole(D, resample):
    parts = ircur.decompose(D, 5, resample=resample)
    assert parts.converged
    for L in parts.low_rank(), parts.C @ np.linalg.pinv(parts.U) @ parts.R:
        np.testing.assert_allclose(L, D, atol=1e-4 * np.abs(D).max())


@both_variants
def test_a_rank_above_the_true_one_with_outliers(resample):
    D, L = synthetic(500, 3, 0.1)
    assert relative_error(ircur.decompose(D, 8, resample=resample).low_rank(), L) < 1e-3


def test_running_out_of_iterations_is_reported():
    parts = ircur.decompose(synthetic(200, 2)[0], 2, max_iter=3)
    assert (parts.converged, len(parts.errors)) == (False, 3)


@pytest.mark.parametrize(
    ("D", "arguments", "cause"),
    [
        (np.full((9, 9), np.nan), {}, "NaN"),
        (np.full((9, 9), np.inf), {}, "infinity"),
        (np.ones(9), {}, "2-D"),
        (np.ones((0, 4)), {}, "empty"),
        (np.ones((9, 9), complex), {}, "real numbers"),
        (np.ones((9, 9)), {"rank": 0}, "rank"),
        (np.ones((9, 9)), {"rank": 1.5}, "rank"),
        (np.ones((9, 9)), {"gamma": 1}, "gamma"),
        (np.ones((9, 9)), {"threshold": -1}, "threshold"),
        (np.ones((9, 9)), {"sampling": 0}, "sampling"),
        (np.ones((9, 9)), {"tol": np.nan}, "tol"),
        (np.ones((9, 9)), {"max_iter": 0}, "max_iter"),
        (np.ones((9, 9)), {"seed": -1}, "seed"),
        (np.ones((9, 9)), {"start": "warm"}, "start"),
    ],
)
def test_bad_input_names_its_cause(D, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ircur.decompose(D, **arguments)


def test_a_start_of_another_height_is_refused():
    with pytest.raises(ValueError, match="same rows"):
        ircur.decompose(np.ones((9, 9)), start=ircur.decompose(np.ones((8, 9))))
