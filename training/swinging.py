"""Motion that goes nowhere and never quite repeats. Times are seconds."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.textures import SIDE, chance, field, log_uniform

WAVE_FIELDS = 6  # So many fields, each with a speed of its own, do not repeat within a clip.
WAVE_AMPLITUDE = 0.58  # This is the root of 2 / WAVE_FIELDS, which gives their sum about unit size.
# A limb leans with the wind for a long while, and quivers too. These are its speeds, as shares of its pace,
SWING_SPEEDS = np.array([0.07, 0.23, 0.6, 1, 2.3])
SWING_SIZES = np.array([0.5, 0.5, 0.45, 0.4, 0.2])  # ... and how far each takes it.


def waves(rng: Generator, grain: float, stretch: float = 1.0) -> Callable[[float], Array]:
    """A field that changes with time and never quite repeats. It is a sum of standing waves."""
    fields = np.array([field(rng, grain, stretch=stretch).ravel() for _ in range(WAVE_FIELDS)])
    radians_per_second = log_uniform(rng, 1, 30) * rng.uniform(0.4, 1.6, WAVE_FIELDS)
    phases = rng.uniform(0, 7, WAVE_FIELDS)

    def at(seconds: float) -> Array:
        amplitudes = np.sin(radians_per_second * seconds + phases) * WAVE_AMPLITUDE
        return (amplitudes.astype(np.float32) @ fields).reshape(SIDE, SIDE)

    return at


def swing(rng: Generator, radians_per_second: float) -> Callable[[float], float]:
    """A number of about unit size, which wanders about zero."""
    speeds = radians_per_second * SWING_SPEEDS * rng.uniform(0.7, 1.4, len(SWING_SPEEDS))
    phases = rng.uniform(0, 7, len(SWING_SPEEDS))
    return lambda seconds: float(np.sin(speeds * seconds + phases) @ SWING_SIZES)


def gusts(rng: Generator) -> Callable[[float], float]:
    """The wind's strength, about 1. It may be nearly steady, or die down between gusts."""
    gustiness = rng.uniform(0.6, 1.2) if chance(rng, 0.5) else rng.uniform(0.1, 0.5)
    wandering = swing(rng, log_uniform(rng, 0.4, 1.5))
    return lambda seconds: float(min(np.exp(gustiness * wandering(seconds)), 2))
