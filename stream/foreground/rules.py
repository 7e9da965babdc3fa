"""The rules around the model. Only a benchmark turns one off, to show what it is worth."""

from typing import NamedTuple


class Rules(NamedTuple):
    short_cut: bool = True  # work only where the frame has changed
    shake: bool = True  # warp a shaken frame back
    new_lights: bool = True
    scene_changes: bool = True
    shadows: bool = True
    smoothing: bool = True
    holes: bool = True
    faint_blobs: bool = True
    light_blobs: bool = True
    sharpening: bool = True
    ghost_blobs: bool = True
    faint_objects: bool = True
    branches: bool = True
    ghosts: bool = True  # learn what has come to rest and is no object
    clutter: bool = True
    repetition: bool = True


ALL_RULES = Rules()
