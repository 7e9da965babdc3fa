"""Small robust least-squares fits, compiled because each frame needs several."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float, zeros
from ircur.stream.frames.arrays import CellMask, Indices

F = np.float32
MOSTLY_BLACK = 16  # The brightest sample is this many times the median one.


@kernel
def median(values: Array) -> float:
    """Very nearly, by bisection on integers: counting vectorises, and sorting does not."""
    steps, low, high = empty(len(values), np.int32), np.int32(2**30), np.int32(-(2**30))
    for i in range(len(values)):
        steps[i] = step = np.int32(minimum(maximum(values[i], F(-4096)), F(4096)) * F(4096))
        low, high = minimum(low, step), maximum(high, step)
    for _ in range(13):
        middle, below = np.int32((low + high) >> 1), np.int32(0)
        for i in range(len(steps)):
            below = np.int32(below + np.int32(steps[i] <= middle))
        low, high = (low, middle) if 2 * below >= len(steps) else (middle, high)
    return to_float(low + high) / 8192


@kernel
def _solve(system: Array) -> None:
    """Turn [A | B] into [· | A⁻¹ B]. A is positive definite, so elimination needs no pivots."""
    size, width = system.shape
    for a in range(size):
        for b in range(size):
            if b != a:
                share = system[b, a] / system[a, a]
                for k in range(width):
                    system[b, k] -= share * system[a, k]
    for a in range(size):
        for k in range(size, width):
            system[a, k] /= system[a, a]


@kernel
def ridge_inverse(A: Array, ridge: float) -> Array:
    """(Aᵀ A + ridge · I)⁻¹ Aᵀ, for a few columns. From cold caches, LAPACK takes ten times as long."""
    count, size = A.shape
    system = zeros((size, size + count), np.float64)
    for a in range(size):
        system[a, a] = ridge
        for i in range(count):
            system[a, size + i] = A[i, a]
            for b in range(size):
                system[a, b] += A[i, a] * A[i, b]
    _solve(system)
    return system[:, size:]


@kernel
def robust_fit(
    features: Array, seen: Array, fitted: Array, prior: Array, ridge: Array, rounds: int, first_reach: float
) -> float:
    """Improve `fitted` so that fitted @ features ≈ seen but for outliers; return the median misfit.

    Each parameter is drawn towards its `prior` by its `ridge`, per sample. A misfit under `first_reach` is
    no outlier at first, which lets the fit leave a wrong start.
    """
    size, count = features.shape
    misfit, weights = empty(count, F), empty(count, F)
    system = empty((size, size + 1), np.float64)
    typical = 0.0
    for _ in range(rounds):
        for i in range(count):
            misfit[i] = seen[i]
        for a in range(size):
            value = F(fitted[a])
            for i in range(count):
                misfit[i] -= value * features[a, i]
        for i in range(count):
            weights[i] = abs(misfit[i])
        typical = median(weights)
        reach = F(maximum(5 * typical + 2, first_reach))
        first_reach *= 0.4
        for i in range(count):
            closeness = maximum(F(0), F(1) - misfit[i] * misfit[i] / (reach * reach))
            weights[i] = closeness * closeness
        for a in range(size):
            for b in range(a + 1):
                total = F(0)
                for i in range(count):
                    total += weights[i] * features[a, i] * features[b, i]
                system[a, b] = system[b, a] = total
            total = F(0)
            for i in range(count):
                total += weights[i] * features[a, i] * misfit[i]
            system[a, a] += ridge[a] * count + 1e-5 * system[a, a]
            system[a, size] = total + ridge[a] * count * (prior[a] - fitted[a])
        _solve(system)
        for a in range(size):
            fitted[a] += system[a, size]
    return typical


@kernel
def fit_each(features: Array, samples: Array) -> Array:
    """The robust fit of each row of `samples`, from no first guess."""
    fitted, size = zeros((len(samples), len(features)), np.float64), len(features)
    for j in range(len(samples)):
        prior, ridge = zeros(size, np.float64), np.full(size, 1e-9)
        brightest = 0.0
        for value in samples[j]:
            brightest = maximum(brightest, to_float(value))
        if brightest > MOSTLY_BLACK * median(samples[j]):
            # From zero, every sample that is not black would be an outlier, and the fit would stay there.
            robust_fit(features, samples[j], fitted[j], prior, ridge, 1, 2 * brightest)
        robust_fit(features, samples[j], fitted[j], prior, ridge, 3, 0.0)
    return fitted


@kernel
def unmasked(cells: Indices, update_mask: CellMask) -> Indices:
    free, count = empty(len(cells), np.int64), 0
    for cell in cells:
        free[count] = cell
        count += update_mask[cell] == 0
    return free[:count]
