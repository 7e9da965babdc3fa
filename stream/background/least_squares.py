"""Small robust least-squares fits, compiled because each frame needs several."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float, zeros
from ircur.stream.frames.arrays import CellMask, Indices

F = np.float32
LARGEST_MEDIAN = 4096  # Values beyond this, either way, are clipped before their median is found.
STEPS_PER_UNIT = 4096  # They are rounded to integers in so many steps.
BISECTIONS = 13  # So many leave the median within a ten-thousandth of the values' range.
REACH_TIMES = 5  # A sample is an outlier beyond this multiple of the median misfit ...
REACH_LEVELS = 2  # ... plus so many grey levels.
NARROWING = 0.4  # A wide first reach shrinks by this factor in each round.
DAMPING = 1e-5  # This share is added to the diagonal, against a singular system.
MOSTLY_BLACK = 16  # Samples are mostly black if the brightest is this many times the median one.


@kernel
def median(values: Array) -> float:
    """Return very nearly the median, by bisection on integers: counting vectorises, and sorting does not."""
    steps = empty(len(values), np.int32)
    low = np.int32(2**30)
    high = np.int32(-(2**30))
    for i in range(len(values)):
        clipped = minimum(maximum(values[i], F(-LARGEST_MEDIAN)), F(LARGEST_MEDIAN))
        step = np.int32(clipped * F(STEPS_PER_UNIT))
        steps[i] = step
        low = minimum(low, step)
        high = maximum(high, step)
    for _ in range(BISECTIONS):
        middle = np.int32((low + high) >> 1)
        below = np.int32(0)
        for i in range(len(steps)):
            below = np.int32(below + np.int32(steps[i] <= middle))
        if 2 * below >= len(steps):
            high = middle
        else:
            low = middle
    return to_float(low + high) / (2 * STEPS_PER_UNIT)


@kernel
def _solve(system: Array) -> None:
    """Turn [A | B] into [· | A⁻¹ B] by Gauss-Jordan elimination. A positive definite A needs no pivots."""
    size, width = system.shape
    for pivot in range(size):
        for row in range(size):
            if row != pivot:
                share = system[row, pivot] / system[pivot, pivot]
                for column in range(width):
                    system[row, column] -= share * system[pivot, column]
    for row in range(size):
        for column in range(size, width):
            system[row, column] /= system[row, row]


@kernel
def ridge_inverse(A: Array, ridge: float) -> Array:
    """Return (Aᵀ A + ridge · I)⁻¹ Aᵀ, for a few columns. From cold caches, LAPACK takes ten times as long."""
    count, size = A.shape
    system = zeros((size, size + count), np.float64)
    for row in range(size):
        system[row, row] = ridge
        for i in range(count):
            system[row, size + i] = A[i, row]
            for column in range(size):
                system[row, column] += A[i, row] * A[i, column]
    _solve(system)
    return system[:, size:]


@kernel
def robust_fit(
    features: Array, seen: Array, fitted: Array, prior: Array, ridge: Array, rounds: int, first_reach: float
) -> float:
    """Improve `fitted` in place so that fitted @ features ≈ seen, but for outliers.

    This is iteratively reweighted least squares with Tukey's biweight (Beaton and Tukey, 1974).

    Args:
        features: parameters × samples.
        seen: the samples' grey levels.
        prior: a value towards which each parameter is drawn.
        ridge: how strongly each is drawn, per sample.
        first_reach: a misfit under this is no outlier at first, which lets the fit leave a wrong start.

    Returns:
        The median misfit before the last round.
    """
    size, count = features.shape
    misfits = empty(count, F)
    weights = empty(count, F)
    system = empty((size, size + 1), np.float64)
    typical = 0.0
    for _ in range(rounds):
        for i in range(count):
            misfits[i] = seen[i]
        for parameter in range(size):
            value = F(fitted[parameter])
            for i in range(count):
                misfits[i] -= value * features[parameter, i]

        for i in range(count):
            weights[i] = abs(misfits[i])
        typical = median(weights)
        reach = F(maximum(REACH_TIMES * typical + REACH_LEVELS, first_reach))
        first_reach *= NARROWING
        for i in range(count):
            closeness = maximum(F(0), F(1) - misfits[i] * misfits[i] / (reach * reach))
            weights[i] = closeness * closeness

        # These are the normal equations for the change of the parameters.
        for row in range(size):
            for column in range(row + 1):
                total = F(0)
                for i in range(count):
                    total += weights[i] * features[row, i] * features[column, i]
                system[row, column] = system[column, row] = total
            total = F(0)
            for i in range(count):
                total += weights[i] * features[row, i] * misfits[i]
            system[row, row] += ridge[row] * count + DAMPING * system[row, row]
            system[row, size] = total + ridge[row] * count * (prior[row] - fitted[row])
        _solve(system)
        for parameter in range(size):
            fitted[parameter] += system[parameter, size]
    return typical


@kernel
def fit_each(features: Array, samples: Array) -> Array:
    """Return the robust fit of each row of `samples`, from no first guess."""
    size = len(features)
    fitted = zeros((len(samples), size), np.float64)
    prior = zeros(size, np.float64)
    ridge = np.full(size, 1e-9)
    for row in range(len(samples)):
        seen = samples[row]
        brightest = 0.0
        for level in seen:
            brightest = maximum(brightest, to_float(level))
        if brightest > MOSTLY_BLACK * median(seen):
            # From zero, every sample that is not black would be an outlier, and the fit would stay there.
            robust_fit(features, seen, fitted[row], prior, ridge, rounds=1, first_reach=2 * brightest)
        robust_fit(features, seen, fitted[row], prior, ridge, rounds=3, first_reach=0.0)
    return fitted


@kernel
def unmasked(cells: Indices, update_mask: CellMask) -> Indices:
    """Return those of some cells that are 0 in the mask."""
    free = empty(len(cells), np.int64)
    count = 0
    for cell in cells:
        if not update_mask[cell]:
            free[count] = cell
            count += 1
    return free[:count]
