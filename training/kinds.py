"""The kinds of scene that the classifier is trained on."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.random import Generator

from training import backdrops, figures, lights
from training.figures import animal, block, person, speck, thing, vehicle


@dataclass(frozen=True)
class Kind:
    """Fields that end in `share` are probabilities. Ranges are sampled evenly in their logarithm."""

    weight: float  # how often it is drawn
    backdrop: Callable[[Generator], backdrops.Backdrop] = backdrops.still
    shapes: tuple[Callable[[Generator], figures.Shape], ...] = (
        person,
        person,
        person,
        vehicle,
        animal,
        thing,
    )
    count: tuple[float, float] = (1.5, 6)
    size: tuple[float, float] = (18, 150)  # pixels
    speed: tuple[float, float] = (0.008, 0.2)  # of its size, in a frame
    faint_share: float = 0.08  # of the figures
    faint_contrast: tuple[float, float] = (12, 50)
    stopping_share: float = 0.35
    early_share: float = 0.1  # in view from the first frame
    prelude_share: float = 0.65
    shadow_share: float = 0.8
    changes: tuple[Callable[[Generator, float, float], lights.Light], ...] = (
        lights.lamp,
        lights.sun,
        lights.flicker,
        lights.creep,
    )
    light_share: float = 0.16
    grey_share: float = 0.1
    flat_share: float = 0.2  # dark or hazy
    shake_share: float = 0.08
    nuisance_share: float = 0.02
    occluder_share: float = 0.25  # something of the scene stands before the figures
    creep_share: float = 0.3  # the picture shifts a little, or its focus or its tone changes
    crisp_share: float = 0.12
    quality: tuple[float, float, float] = (12, 16, 38)  # the lowest, the usual and the highest of x264's CRF
    noise: tuple[float, float] = (0.4, 6)  # levels


KINDS = {
    "passers-by": Kind(6),
    "traffic": Kind(
        4,
        backdrops.road,
        (vehicle,),
        (2, 9),
        (14, 170),
        (0.03, 0.8),
        stopping_share=0.1,
        shadow_share=0.95,
        prelude_share=0.5,
        shake_share=0.2,
        occluder_share=0.1,
    ),
    "people from the start": Kind(3, count=(1, 4), size=(35, 300), early_share=0.7, prelude_share=0.25),
    "someone close": Kind(
        2.5,
        shapes=(person, person, thing),
        count=(1, 2.5),
        size=(150, 600),
        speed=(0.004, 0.06),
        stopping_share=0.7,
    ),
    "camouflage": Kind(
        1.5, speed=(0.004, 0.1), faint_share=0.8, grey_share=0.4, flat_share=0.3, early_share=0.25
    ),
    "animals at night": Kind(
        2,
        shapes=(animal, animal, person),
        count=(0.8, 3),
        size=(20, 110),
        speed=(0.003, 0.06),
        faint_share=0.85,
        faint_contrast=(6, 28),
        stopping_share=0.6,
        changes=(lights.lamp, lights.creep),
        light_share=0.25,
        grey_share=1,
        flat_share=0.3,
        noise=(0.3, 2),
    ),
    "far away": Kind(
        2,
        count=(2, 9),
        size=(3, 26),
        speed=(0.03, 0.7),
        faint_share=0.4,
        shadow_share=0.4,
        grey_share=0.3,
        stopping_share=0.1,
    ),
    "thermal": Kind(
        5,
        backdrops.shimmering,
        (vehicle, thing, speck, speck, person),
        (2, 7),
        (5, 36),
        (0.01, 0.25),
        faint_share=0.9,
        shadow_share=0,
        grey_share=1,
        flat_share=0,
        stopping_share=0.05,
        early_share=0.25,
        prelude_share=0.3,
        light_share=0.03,
        noise=(0.4, 2.5),
    ),
    "specks": Kind(
        3.5,
        shapes=(speck,),
        count=(1, 6),
        size=(1.6, 8),
        speed=(0.08, 0.8),
        faint_share=0.8,
        faint_contrast=(25, 90),
        stopping_share=0.1,
        early_share=0.05,
        shadow_share=0,
        flat_share=0.05,
        light_share=0.03,
        creep_share=0.1,
        crisp_share=0.5,
        noise=(0.3, 2.5),
    ),
    "plain things": Kind(
        6,
        backdrops.drawn,
        (block,),
        (1, 4),
        (8, 400),
        (0.008, 0.3),
        early_share=0.15,
        shadow_share=0.45,
        light_share=0,
        grey_share=0.3,
        flat_share=0,
        occluder_share=0.1,
        creep_share=0,
        crisp_share=0.85,
        noise=(0.05, 4),
    ),
    "small plain things": Kind(
        3,
        backdrops.drawn,
        (block, speck),
        (1, 4),
        (3, 24),
        (0.05, 0.6),
        faint_share=0.5,
        faint_contrast=(14, 60),
        stopping_share=0.15,
        early_share=0.03,
        shadow_share=0,
        light_share=0,
        flat_share=0,
        occluder_share=0,
        creep_share=0,
        crisp_share=0.9,
        noise=(0.3, 3),
    ),
    "someone small in weather": Kind(
        4,
        backdrops.drawn,
        (block, person),
        (1, 4),
        (7, 30),
        (0.02, 0.3),
        faint_share=0,
        early_share=0,
        shadow_share=0.1,
        light_share=0,
        flat_share=0,
        occluder_share=0,
        creep_share=0,
        nuisance_share=1,
        crisp_share=0.7,
    ),
    "drawn water and leaves": Kind(
        5,
        backdrops.ripples,
        (block, vehicle),
        (0.4, 2.5),
        (26, 120),
        faint_share=0,
        shadow_share=0.1,
        light_share=0,
        grey_share=0.4,
        flat_share=0,
        prelude_share=0.3,
        crisp_share=0.8,
        noise=(0.5, 4),
    ),
    "an empty street": Kind(
        2, backdrops.street, count=(0.4, 2), shake_share=0.3, flat_share=0, occluder_share=0, crisp_share=0.6
    ),
    "noise": Kind(0.5, count=(0.6, 3), noise=(6, 40), faint_share=0, flat_share=0),
    "a starved encoder": Kind(2, count=(0.5, 2), faint_share=0, crisp_share=0, quality=(34, 42, 50)),
    "weather": Kind(2, count=(0.7, 4), size=(8, 100), nuisance_share=1, light_share=0.03, crisp_share=0.35),
    "trees": Kind(3, backdrops.foliage, count=(0.7, 4), size=(12, 220), crisp_share=0.25),
    "water": Kind(
        3,
        backdrops.water,
        (person, vehicle, thing, block),
        (0.8, 5),
        (16, 260),
        (0.003, 0.1),
        shadow_share=0.3,
        light_share=0.02,
        grey_share=0.35,
        crisp_share=0.3,
    ),
    "sun and clouds": Kind(
        4,
        backdrops.sky,
        count=(0.8, 6),
        size=(8, 70),
        changes=(lights.sun,),
        light_share=0.5,
        flat_share=0.05,
        grey_share=0.03,
    ),
    "lights": Kind(
        4,
        count=(0.7, 4),
        size=(12, 150),
        changes=(lights.lamp, lights.lamp, lights.lamp, lights.sun, lights.beam),
        light_share=1,
        crisp_share=0.25,
    ),
    "slow light": Kind(
        2.5,
        count=(0.5, 3),
        size=(14, 170),
        changes=(lights.creep, lights.creep, lights.dawn),
        light_share=1,
        grey_share=0.3,
        flat_share=0.1,
    ),
    "monitors": Kind(0.6, backdrops.monitor, count=(0.8, 3), size=(30, 400), prelude_share=0.8),
    "stills": Kind(
        0.5, count=(4, 12), speed=(0.8, 3), stopping_share=0, prelude_share=1, grey_share=0.5, faint_share=0.4
    ),
}
