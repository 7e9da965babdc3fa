"""The paper's Algorithm 1 line by line, and its synthetic problem."""

import numpy as np

from ircur.core.iteration import draw


def synthetic(n=1000, rank=5, alpha=0.1, seed=0, columns=None):
    """D and L: a product of Gaussian factors, with uniform outliers on a share `alpha` of the entries."""
    rng = np.random.default_rng(seed)
    L = rng.standard_normal((n, rank)) @ rng.standard_normal((rank, columns or n))
    size = np.abs(L).mean()
    D = L.copy()
    corrupt = rng.random(L.shape, dtype=np.float32) < alpha
    D[corrupt] += rng.uniform(-size, size, np.count_nonzero(corrupt))
    return D, L


def relative_error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def hard_threshold(X, zeta):
    return np.where(np.abs(X) > zeta, X, 0)


def literal_ircur(D, rank, threshold, resample, seed=0, gamma=0.65, sampling=4, tol=1e-5, max_iter=100):
    """C, U†, R and the errors, on the indices that `decompose` draws for the same seed."""
    rng = np.random.default_rng(seed)
    C, U_dagger, R = np.zeros((D.shape[0], 1)), np.zeros((1, 1)), np.zeros((1, D.shape[1]))
    errors = []
    for k in range(max_iter):
        if resample or k == 0:
            rows, columns = (draw(rng, size, rank, sampling) for size in D.shape)
            D_I, D_J = D[rows].astype(float), D[:, columns].astype(float)
            L_I, L_J = (C[rows] @ U_dagger) @ R, C @ (U_dagger @ R[:, columns])
        zeta = gamma**k * threshold
        S_J = hard_threshold(D_J - L_J, zeta)
        S_I = hard_threshold(D_I - L_I, zeta)
        C = D_J - S_J
        R = D_I - S_I
        W, sigma, Vt = np.linalg.svd(C[rows], full_matrices=False)
        U_dagger = (Vt[:rank].T / sigma[:rank]) @ W[:, :rank].T
        L_I, L_J = (C[rows] @ U_dagger) @ R, C @ (U_dagger @ R[:, columns])
        misfit = np.linalg.norm(D_I - L_I - S_I) + np.linalg.norm(D_J - L_J - S_J)
        errors.append(misfit / (np.linalg.norm(D_I) + np.linalg.norm(D_J)))
        if errors[-1] <= tol:
            break
    return C, U_dagger, R, errors
