"""The kinds of scene that the classifier is trained on."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.random import Generator

from training import backdrops, lights, nuisances, waters, wind
from training.shapes import Shape, animal, bird, block, distant_walker, person, speck, thing, vehicle


@dataclass(frozen=True)
class Kind:
    """A kind of scene. The defaults describe an ordinary one.

    A field that ends in `share` is a probability. A pair is a range, which is sampled evenly in its
    logarithm. A shape or a change that is listed twice is drawn twice as often.

    Attributes:
        weight: how often this kind is drawn, relative to the others.
        backdrop: what makes the empty scene.
        shapes: what the figures may be.
        count: the number of figures, which is then rounded down.
        size: their usual size, in pixels.
        speed: how much of its own size a figure covers in a frame.
        herd_share: that all figures go about the same way.
        faint_share: that a figure has nearly the colour of what is behind it.
        faint_contrast: the levels by which such a figure differs.
        stopping_share: that a figure stops for a while.
        early_share: that a figure is in view from the first frame.
        sudden_share: that it appears at its place and stays, or, if it is early, vanishes from there.
        prelude_share: that the clip begins with some seconds in which the model can learn the scene.
        long_share: that those are enough for it to learn what is restless.
        shadow_share: that the figures have shadows and reflections.
        low_sun_share: that those are long, hard and dark.
        changes: the ways in which the light may change.
        light_share: that it does.
        grey_share: that the camera has no colour.
        flat_share: that the picture is dark or hazy.
        shake_share: that the camera shakes.
        intruders: what may come before the lens, such as snow or a drop.
        nuisance_share: that one does.
        occluder_share: that something of the scene stands before the figures.
        creep_share: that the picture shifts a little, and its focus and its tone change.
        hunting_share: that the focus hunts.
        crisp_share: that the picture has no blur and no H.264.
        quality: the lowest, the usual and the highest constant rate factor of x264.
        bits_per_pixel: a constant rate that x264 is held to instead.
        noise: the standard deviation of the sensor's noise, in levels.
    """

    weight: float
    backdrop: Callable[[Generator], backdrops.Backdrop] = backdrops.still
    shapes: tuple[Callable[[Generator], Shape], ...] = (
        person,
        person,
        person,
        vehicle,
        animal,
        thing,
    )
    count: tuple[float, float] = (1.5, 6)
    size: tuple[float, float] = (18, 150)
    speed: tuple[float, float] = (0.008, 0.2)
    herd_share: float = 0.0
    faint_share: float = 0.08
    faint_contrast: tuple[float, float] = (12, 50)
    stopping_share: float = 0.35
    early_share: float = 0.1
    sudden_share: float = 0.06
    prelude_share: float = 0.65
    long_share: float = 0.1
    shadow_share: float = 0.8
    low_sun_share: float = 0.05
    changes: tuple[Callable[[Generator, float, float], lights.Light], ...] = (
        lights.lamp,
        lights.sun,
        lights.flicker,
        lights.creep,
    )
    light_share: float = 0.16
    grey_share: float = 0.1
    flat_share: float = 0.2
    shake_share: float = 0.08
    intruders: tuple[Callable[[Generator], nuisances.Nuisance], ...] = nuisances.USUAL
    nuisance_share: float = 0.02
    occluder_share: float = 0.25
    creep_share: float = 0.3
    hunting_share: float = 0.0
    crisp_share: float = 0.12
    quality: tuple[float, float, float] = (12, 16, 38)
    bits_per_pixel: tuple[float, float] | None = None
    noise: tuple[float, float] = (0.4, 6)


KINDS = {
    "passers-by": Kind(weight=8),
    "traffic": Kind(
        weight=6,
        backdrop=backdrops.road,
        shapes=(vehicle,),
        count=(2, 9),
        size=(14, 170),
        speed=(0.03, 0.8),
        stopping_share=0.1,
        shadow_share=0.95,
        low_sun_share=0.45,
        prelude_share=0.5,
        shake_share=0.2,
        occluder_share=0.1,
    ),
    "people from the start": Kind(
        weight=4, count=(1, 4), size=(35, 300), early_share=0.7, prelude_share=0.25
    ),
    "traffic from the start": Kind(
        weight=2.5,
        backdrop=wind.hedge,
        shapes=(vehicle, vehicle, thing, block),
        count=(1, 3),
        size=(40, 220),
        speed=(0.04, 0.4),
        early_share=0.7,
        sudden_share=0.2,
        prelude_share=0.25,
        light_share=0.03,
        flat_share=0.05,
    ),
    "someone close": Kind(
        weight=2.5,
        shapes=(person, person, thing),
        count=(1, 2.5),
        size=(150, 600),
        speed=(0.004, 0.06),
        stopping_share=0.7,
    ),
    "camouflage": Kind(
        weight=1.5, speed=(0.004, 0.1), faint_share=0.8, grey_share=0.4, flat_share=0.3, early_share=0.25
    ),
    "animals at night": Kind(
        weight=5,
        shapes=(animal, animal, person),
        count=(0.8, 3),
        size=(20, 110),
        speed=(0.003, 0.06),
        faint_share=0.85,
        faint_contrast=(6, 28),
        stopping_share=0.6,
        early_share=0.4,
        changes=(lights.lamp, lights.creep),
        light_share=0.25,
        grey_share=1,
        flat_share=0.3,
        noise=(0.3, 2),
    ),
    "far away": Kind(
        weight=2,
        count=(2, 9),
        size=(3, 26),
        speed=(0.03, 0.7),
        faint_share=0.4,
        shadow_share=0.4,
        grey_share=0.3,
        stopping_share=0.1,
    ),
    "a crowd": Kind(
        weight=2.5,
        backdrop=backdrops.drawn,
        shapes=(person, person, distant_walker, distant_walker, animal),
        count=(12, 60),
        size=(8, 34),
        speed=(0.04, 0.35),
        herd_share=0.6,
        faint_share=0.03,
        stopping_share=0.1,
        shadow_share=0.25,
        light_share=0.03,
        crisp_share=0.4,
    ),
    "a flock": Kind(
        weight=0.7,
        backdrop=backdrops.sky,
        shapes=(bird,),
        count=(6, 40),
        size=(6, 22),
        speed=(0.1, 0.6),
        herd_share=0.9,
        stopping_share=0,
        early_share=0,
        shadow_share=0,
        light_share=0.03,
        occluder_share=0.05,
    ),
    "thermal": Kind(
        weight=7,
        backdrop=backdrops.shimmering,
        shapes=(vehicle, thing, speck, speck, person),
        count=(2, 7),
        size=(5, 36),
        speed=(0.01, 0.25),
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
        weight=3.5,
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
        weight=6,
        backdrop=backdrops.drawn,
        shapes=(block,),
        count=(1, 4),
        size=(8, 400),
        speed=(0.008, 0.3),
        early_share=0.25,
        sudden_share=0.3,
        shadow_share=0.35,
        light_share=0.08,
        grey_share=0.3,
        flat_share=0,
        occluder_share=0.1,
        creep_share=0,
        crisp_share=0.85,
        noise=(0.05, 4),
    ),
    "small plain things": Kind(
        weight=3,
        backdrop=backdrops.drawn,
        shapes=(block, speck),
        count=(1, 4),
        size=(3, 24),
        speed=(0.05, 0.6),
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
        weight=4,
        backdrop=backdrops.drawn,
        shapes=(block, person),
        count=(1, 4),
        size=(7, 30),
        speed=(0.02, 0.3),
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
        weight=5,
        backdrop=backdrops.ripples,
        shapes=(block, vehicle),
        count=(0.4, 2.5),
        size=(26, 120),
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
        weight=2,
        backdrop=backdrops.street,
        count=(0.4, 2),
        changes=(lights.lamp, lights.hard_lamp),
        light_share=0.4,
        shake_share=0.3,
        flat_share=0,
        occluder_share=0,
        crisp_share=0.6,
    ),
    "noise": Kind(weight=0.5, count=(0.6, 3), noise=(6, 40), faint_share=0, flat_share=0),
    "a starved stream": Kind(
        weight=1,
        backdrop=backdrops.drawn,
        count=(0.3, 1.6),
        size=(40, 150),
        faint_share=0,
        light_share=0,
        flat_share=0,
        crisp_share=0,
        bits_per_pixel=(0.012, 0.08),
        noise=(0.5, 3),
    ),
    "a starved encoder": Kind(weight=1.5, count=(0.5, 2), faint_share=0, crisp_share=0, quality=(34, 42, 50)),
    "a starved night": Kind(
        weight=1.2,
        count=(0.4, 2),
        size=(24, 150),
        faint_share=0,
        light_share=0.03,
        grey_share=0.7,
        flat_share=0.6,
        crisp_share=0,
        bits_per_pixel=(0.02, 0.2),
        noise=(2, 14),
    ),
    "a hunting focus": Kind(weight=1.5, count=(0.4, 2.5), light_share=0.02, flat_share=0.05, hunting_share=1),
    "drops": Kind(
        weight=1.5,
        count=(0.4, 2.5),
        light_share=0.02,
        grey_share=0.3,
        intruders=(nuisances.drops,),
        nuisance_share=1,
    ),
    "weather": Kind(
        weight=2, count=(0.7, 4), size=(8, 100), nuisance_share=1, light_share=0.03, crisp_share=0.35
    ),
    "trees": Kind(weight=3, backdrop=wind.foliage, count=(0.7, 4), size=(12, 220), crisp_share=0.25),
    "boughs": Kind(
        weight=6,
        backdrop=wind.boughs,
        count=(0.7, 4),
        size=(14, 150),
        prelude_share=0.8,
        long_share=0.4,
        light_share=0.05,
        flat_share=0.05,
        shake_share=0.03,
    ),
    "flags": Kind(weight=0.8, backdrop=wind.flag, count=(0.6, 3), long_share=0.4, light_share=0.03),
    "curtains": Kind(
        weight=0.8, backdrop=wind.curtain, count=(0.6, 3), size=(40, 260), long_share=0.4, light_share=0.03
    ),
    "fountains": Kind(
        weight=1.2, backdrop=waters.fountain, count=(0.6, 3), size=(14, 150), long_share=0.3, light_share=0.03
    ),
    "surf": Kind(
        weight=1.5,
        backdrop=waters.surf,
        shapes=(person, vehicle, thing, bird),
        count=(0.7, 3),
        size=(14, 120),
        speed=(0.005, 0.12),
        prelude_share=0.4,
        shadow_share=0.2,
        light_share=0.02,
    ),
    "water": Kind(
        weight=3,
        backdrop=waters.water,
        shapes=(person, vehicle, thing, block),
        count=(0.8, 5),
        size=(16, 260),
        speed=(0.003, 0.1),
        shadow_share=0.3,
        light_share=0.02,
        grey_share=0.35,
        crisp_share=0.3,
    ),
    "sun and clouds": Kind(
        weight=4,
        backdrop=backdrops.sky,
        count=(0.8, 6),
        size=(8, 70),
        changes=(lights.sun,),
        light_share=0.5,
        flat_share=0.05,
        grey_share=0.03,
    ),
    "lights": Kind(
        weight=4,
        count=(0.7, 4),
        size=(12, 150),
        changes=(lights.lamp, lights.lamp, lights.lamp, lights.sun, lights.beam),
        light_share=1,
        crisp_share=0.25,
    ),
    "lamps with hard edges": Kind(
        weight=2.5,
        count=(0.5, 3),
        size=(12, 150),
        changes=(lights.hard_lamp,),
        light_share=1,
        flat_share=0.05,
        crisp_share=0.5,
    ),
    "slow light": Kind(
        weight=2.5,
        count=(0.5, 3),
        size=(14, 170),
        changes=(lights.creep, lights.creep, lights.dawn),
        light_share=1,
        grey_share=0.3,
        flat_share=0.1,
    ),
    "monitors": Kind(
        weight=0.6, backdrop=backdrops.monitor, count=(0.8, 3), size=(30, 400), prelude_share=0.8
    ),
    "stills": Kind(
        weight=0.5,
        count=(4, 12),
        speed=(0.8, 3),
        stopping_share=0,
        prelude_share=1,
        grey_share=0.5,
        faint_share=0.4,
    ),
}
