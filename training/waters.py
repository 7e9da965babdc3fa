"""Backdrops with moving water. Lengths are pixels, and times seconds."""

import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.backdrops import Backdrop, still
from training.swinging import swing, waves
from training.textures import (
    SIDE,
    X,
    Y,
    blank,
    blend,
    chance,
    colour,
    field,
    log_uniform,
    per_plane,
    region,
    shifted,
)


def water(rng: Generator) -> Backdrop:
    """Ripples that mirror the sky and the bank in turn."""
    bank = still(rng).at(0)
    where = region(rng)
    grain = log_uniform(rng, 1.3, 6)
    stretch = log_uniform(rng, 0.7, 8)
    fine = waves(rng, grain, stretch)
    swell = waves(rng, 3 * grain, stretch)
    bias = field(rng, grain=70) + rng.normal()
    dark = per_plane(colour(rng, saturation=10, low=15, high=150))
    glint_colour = log_uniform(rng, 25, 190) * rng.uniform(0.85, 1.15, (3, 1, 1))
    glint = glint_colour.astype(np.float32) * where
    calm = blend(bank, dark, where)
    steepness = np.float32(rng.uniform(0.15, 0.6))

    def at(seconds: float) -> Array:
        slope = (fine(seconds) + swell(seconds) / 2 + bias) * steepness
        return calm + glint * np.clip(slope + 0.5, 0, 1)

    return Backdrop(at, unrest=where)


def fountain(rng: Generator) -> Backdrop:
    """Jets whose height wavers, with drops that fall through them. They may rise and sink as a whole."""
    behind = still(rng).at(0)
    ground = rng.uniform(0.5, 1.05) * SIDE
    height = log_uniform(rng, 20, 150)
    width = log_uniform(rng, 2, 22)
    jets = blank()
    for x in rng.uniform(0, SIDE, int(log_uniform(rng, 1, 8))):
        jets += np.exp(-np.square((X - np.float32(x)) / np.float32(width)))
    jets *= ground > Y
    up = (np.float32(ground) - Y) / np.float32(height)
    drops = field(rng, grain=log_uniform(rng, 2, 9), side=2 * SIDE, stretch=rng.uniform(0.3, 1))
    clumps = waves(rng, grain=log_uniform(rng, 6, 25), stretch=0.6)
    falling_speed = log_uniform(rng, 40, 300)
    surge = swing(rng, log_uniform(rng, 0.7, 6))
    surge_share = rng.uniform(0.03, 0.35)
    white = per_plane(colour(rng, saturation=6, low=170, high=255))
    opacity = np.float32(rng.uniform(0.4, 1))

    def at(seconds: float) -> Array:
        below_the_top = np.clip(4 * (1 + surge_share * surge(seconds) - up), 0, 1)
        density = jets * below_the_top
        falling = shifted(drops, right=0, down=falling_speed * seconds % (4 * SIDE))
        spray = density * (1 + 0.45 * (falling + clumps(seconds))) - 0.15
        return blend(behind, white, np.clip(spray, 0, 1) * opacity)

    return Backdrop(at, unrest=np.clip(6 * jets * (up < 1.5), 0, 1))


def surf(rng: Generator) -> Backdrop:
    """Waves that roll towards a shore or a bank, and break in patches of foam."""
    sea = water(rng)
    slant = np.float32(rng.normal(0, 0.2))
    crests = (Y + slant * X + 8 * field(rng, grain=50)) / np.float32(log_uniform(rng, 4, 25))
    radians_per_second = log_uniform(rng, 0.7, 5) * (1 if chance(rng, 0.8) else -1)
    breakers = waves(rng, grain=log_uniform(rng, 15, 60), stretch=3)
    froth = waves(rng, grain=log_uniform(rng, 1.5, 5), stretch=2)
    calmness = np.float32(rng.uniform(0.6, 2))
    swell_depth = np.float32(rng.uniform(0.05, 0.3)) * sea.unrest
    white = per_plane(colour(rng, saturation=5, low=190, high=255))

    def at(seconds: float) -> Array:
        swell = np.sin(crests - np.float32(radians_per_second * seconds))
        foam = np.clip(1.5 * (swell + 0.6 * breakers(seconds / 8) + 0.4 * froth(seconds) - calmness), 0, 1)
        return blend(sea.at(seconds) * (1 + swell_depth * swell), white, foam * sea.unrest)

    return Backdrop(at, unrest=sea.unrest)
