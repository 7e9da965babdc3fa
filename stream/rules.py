"""The parts around the model and the classifier. Only a benchmark turns one off, to show what it is worth."""

from typing import NamedTuple


class Rules(NamedTuple):
    tile_gating: bool = True  # work only where the frame has changed
    shake: bool = True  # warp a shaken frame back
    scene_changes: bool = True
    voting: bool = True  # cells of one plain colour decide together
    glaring: bool = True  # a strong difference for which the classifier has no name is an object
    expectation: bool = True  # a doubtful blob is kept where a small track is expected
    sure_cores: bool = True  # drop a blob of which the classifier is nowhere sure
    mending: bool = True  # take ghosts and lights into the model at once
    unproven: bool = True  # and what has appeared in place, if it came with a light or has a ghost's outline
    proving: bool = True  # give a box only to a track that is real


ALL_RULES = Rules()
