"""The detector's tuned constants, grouped by the step that reads them.

Levels are grey levels of 255, and a cell is a pixel of the analysis grid. Evidence is a difference
divided by its threshold, so 1 is undecided. A threshold is a floor plus a multiple of the cell's noise.
"""

from typing import NamedTuple

import numpy as np

F = np.float32  # keeps the kernels in single precision


class Votes(NamedTuple):
    luma_floor: F = F(7)  # levels; what compression does to a still picture
    chroma_floor: F = F(6)  # levels
    edge_floor: F = F(9)  # levels across two cells
    mean_luma_floor: F = F(10)  # levels, over 5×5 cells, where leaves and water average out
    mean_chroma_floor: F = F(4)  # likewise
    noise: F = F(2.8)  # times the mean difference
    mean_noise: F = F(3.2)  # the same for the means over 5×5 cells
    brightness: F = F(0.4)  # floors rise by this share from mid-grey to white, as errors of light do
    own_share: F = F(2)  # a neighbourhood speaks for a cell up to this multiple of the cell's own difference
    rim: F = F(0.35)  # a cell under this share of its neighbour's difference is only the object's blur
    colour_rim: F = F(0.7)  # the same for chroma, which cameras blur more
    darkest_light: F = F(0.55)  # between these multiples of the background, ...
    brightest_light: F = F(1.35)
    light_evidence: F = F(0.9)  # ... brightness alone counts no more than this: it may be shade or sun
    ripple: F = F(0.3)  # added to that for each level of fine-grained noise: shade barely shows on water
    ripple_floor: F = F(4)  # levels; up to here, such noise is the sensor's
    most_evidence: F = F(2.5)  # so that a few extreme cells cannot outvote their surroundings
    persistence: F = F(0.15)  # evidence for having been foreground in the last frame


class Links(NamedTuple):
    strongest: F = F(2)  # evidence that neighbours lend each other where nothing divides them
    weakest: F = F(0.2)  # and across the sharpest edge
    contrast: F = F(12)  # levels of new edge that halve a link
    noise: F = F(1)  # times the noise, added to that
    colour: F = F(0.5)  # weight of a step in chroma


class Shade(NamedTuple):
    showing: F = F(0.3)  # share of the ground's texture that must show through a tone for it to be shadow
    samples: F = F(60)  # cells of doubt: a tone seen less than this stays an object
    seconds: F = F(20)  # memory; the sun moves slowly, but clouds come
    smooth: F = F(12)  # levels of new edge above which a cell is no shadow's inside
    colour: F = F(8)  # levels of new colour, likewise
    vote: F = F(0.4)  # evidence against a cell of the shadow's tone
    hiding: F = F(0.1)  # a tone that shows less of the texture than this is opaque, ...
    opaque_vote: F = F(0.15)  # ... and has at least this much evidence for it


class Sway(NamedTuple):
    restless: float = 5.0  # levels of noise from which a place counts as moving by itself
    blinks: float = 3.0  # or so many changes to and from the background, ...
    seconds: float = 4.0  # ... with this memory
    reach: float = 0.02  # of the frame's width, that a branch swings
    luma: float = 16.0  # levels within which a neighbour's background matches
    chroma: float = 12.0  # the same for both chroma planes together
    share: float = 0.5  # of a blob's cells that must have a match
    largest: float = 0.005  # of the frame


class Outline(NamedTuple):
    weight: F = F(1.2)  # of a pixel's own difference against the cells' shape
    floor: F = F(5)  # levels of contrast that give it half that weight
    noise: F = F(3)  # times the noise, added to that
    share: F = F(0.35)  # of the object's contrast, from which a pixel is the object's
    level: F = F(0.5)  # where the interpolated cells are cut


class Blobs(NamedTuple):
    core_evidence: float = 2.0  # a cell this sure belongs to a blob's core
    core_cells: float = 4.0  # in a blob, at least
    core_share: float = 0.1  # a wide, faint blob is a change of light or colour
    solid_area: float = 0.005  # of the frame; a larger blob needs no core if it hides the texture ...
    solid_likeness: float = 0.3  # ... (its edges correlate with the background's by less than this) ...
    solid_evidence: float = 1.25  # ... and has this much evidence on average
    hole_changed: float = 0.4  # a hole is filled if this share of it differs from the background, ...
    small_hole: float = 0.05  # ... or if it is under this share of the foreground
    ghost_ratio: float = 1.6  # a blob whose outline is so much stronger in the background is a ghost
    least_outline: float = 4.0  # levels; light has none
    light_likeness: float = 0.75  # or its edges correlate with the background's by more than this


class Still(NamedTuple):
    floor: F = F(12)  # levels that a cell may wander and still be still
    noise: F = F(3)  # times the noise, added to that
    seconds: F = F(0.8)  # of stillness before a region is judged
    young_seconds: F = F(0.2)  # the same where the background has hardly been seen
    trusted_seconds: F = F(10)  # a background seen for this long is trusted fully


class Ghosts(NamedTuple):
    open_share: float = 0.5  # of a region's border that must face background, or it is part of an object
    ratio: float = 1.5  # the background's outline over the frame's
    young_seconds: float = 1.0  # a background seen for less than this has hardly been seen
    young_open_share: float = 0.2  # the same two where the background has hardly been seen
    young_ratio: float = 0.9
    least_outline: float = 4.0  # levels; light has none
    least_cells: float = 8.0  # a smaller region has too short an outline to judge
    lasting_seconds: float = 1.4  # after this, a region is held only if it looks more object than ghost
    lasting_ratio: float = 1.3
    outlasting_ratio: float = 0.65  # or clearly so, once it has outlasted the background under it twice over
    light_seconds: float = 2.0  # a lasting change that is no foreground is learned after this


class Noise(NamedTuple):
    seconds: F = F(2)  # memory
    growth: F = F(2)  # a difference counts up to this multiple of the noise, so that objects teach little
    steady: F = F(0.25)  # a residual that has changed by less than this share of itself is no noise
    flutter: F = F(0.15)  # share of samples with a change of sign that marks leaves or water


class Timing(NamedTuple):
    warm_up: float = 0.8  # seconds in which noise is learned everywhere
    learning: float = 0.09  # seconds between updates of noise and stillness
    review: float = 0.19  # seconds between searches for ghosts
    window: float = 1.0  # seconds between the window's frames
    young_window: float = 1.0 / 6  # until then, this share of the model's age


VOTES, LINKS, SHADE, OUTLINE, BLOBS = Votes(), Links(), Shade(), Outline(), Blobs()
SWAY = Sway()
STILL, GHOSTS, NOISE, TIMING = Still(), Ghosts(), Noise(), Timing()


def votes_for(sensitivity: float) -> Votes:
    """Floors double at sensitivity 0 and halve at 1; the noise's multiples move half as far, and so
    does the weight of what may be shade."""
    scale = 2 ** (1 - 2 * sensitivity)
    factors = {name: scale for name in Votes._fields if name.endswith("floor")}
    factors |= {"noise": scale**0.5, "mean_noise": scale**0.5, "light_evidence": scale**-0.5}
    return VOTES._replace(**{name: F(getattr(VOTES, name) * factor) for name, factor in factors.items()})
