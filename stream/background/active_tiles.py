"""Where a frame departs from the background by enough to deserve a closer look.

The test is lenient: a cell that could be the core of a blob, or the peak of a faint one, always passes it.
The costly steps then work only on the tiles around such cells, and around the last foreground.
"""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.frames.arrays import CellMask, Column, NoiseLevels, Planes, Spans
from ircur.stream.frames.layout import Layout

I16 = np.int16
U = np.uintp
TILE_HEIGHT, TILE_WIDTH = 4, 16  # cells; the width fills whole vector registers
REACH = 4  # cells to each side of a departure, as far as the steps look
# Levels that a cell must differ by, at the usual floors: each is a little under what the evidence asks for.
PEAK_LEVELS, CORE_LEVELS, COLOUR_LEVELS = 8, 11, 7
LOCAL_SHARE = 0.5  # of the tiles; a smaller change is neither a shake nor another scene
MOST_SHARE = 0.75  # of the tiles; from here on, one pass over everything is quicker


class ActiveTiles:
    def __init__(self, layout: Layout) -> None:
        self._grid = height, width = layout.grid
        self.tiles = np.ones((-(-height // TILE_HEIGHT), -(-width // TILE_WIDTH)), np.uint8)
        self._room = np.zeros((height * (self.tiles.shape[1] // 2 + 1), 2), U)
        self.spans = self.whole = np.array([[0, layout.cells]], U)
        self.is_local = False

    def include_all(self) -> None:
        self.tiles[:], self.spans, self.is_local = 1, self.whole, False

    def find(
        self,
        frame: Column,
        background: Planes,
        noise: tuple[NoiseLevels, NoiseLevels, NoiseLevels],
        covered: CellMask,
        watched: CellMask,
        scales: tuple[float, float],
    ) -> None:
        """`noise` is that of luma, of mean luma and of mean chroma. `scales` multiply the floors of faint
        objects and of the evidence."""
        given = frame, background, *noise, covered, watched, self._grid[1], *scales
        count, share = _find(*given, self.tiles, self._room)
        self.spans = self.whole if share > MOST_SHARE else self._room[:count].copy()
        self.is_local = share < LOCAL_SHARE


@kernel
def _find(
    frame: Column,
    background: Planes,
    noise: NoiseLevels,
    mean_noise: NoiseLevels,
    colour_noise: NoiseLevels,
    covered: CellMask,
    watched: CellMask,
    stride: int,
    faint_scale: float,
    scale: float,
    tiles: CellMask,
    spans: Spans,
) -> tuple[int, float]:
    """Returns how many spans there are, and the share of the tiles in them."""
    cells, (down, across) = len(covered), tiles.shape
    departures = np.empty(cells + TILE_WIDTH, np.uint8)
    tiles[:] = 0
    levels = I16(PEAK_LEVELS * faint_scale), I16(CORE_LEVELS * scale), I16(COLOUR_LEVELS * scale)
    if not _depart(frame, background, noise, mean_noise, colour_noise, covered, watched, levels, departures):
        return 0, 0.0
    line = np.zeros(across * TILE_WIDTH, np.uint8)
    words = line.view(np.uint32)
    for band in range(down):
        line[:] = 0
        for row in range(band * TILE_HEIGHT * stride, min((band + 1) * TILE_HEIGHT * stride, cells), stride):
            for x in range(U(stride)):
                line[x] |= departures[U(row) + x]
        for word in range(len(words)):
            if words[word]:
                for y in range(max(band - 1, 0), min(band + 2, down)):
                    tiles[y, max(4 * word - REACH, 0) // TILE_WIDTH] = 1
                    tiles[y, min(4 * word + 3 + REACH, stride - 1) // TILE_WIDTH] = 1
    share = np.count_nonzero(tiles) / tiles.size
    if share > MOST_SHARE:
        tiles[:] = 1
    return _spans_of(tiles, cells // stride, stride, spans), float(share)


@inlined
def _fivefold(noise: np.uint16) -> np.uint16:
    """In whole steps."""
    return np.uint16(np.uint16(np.uint16(noise >> 4) * np.uint16(5)) >> 4)


@kernel
def _depart(
    frame: Column,
    background: Planes,
    noise: NoiseLevels,
    mean_noise: NoiseLevels,
    colour_noise: NoiseLevels,
    covered: CellMask,
    watched: CellMask,
    levels: tuple[I16, I16, I16],
    departures: Array,
) -> bool:
    """All in 16 bits, so that a vector holds twice the cells."""
    cells, anything, (peak, core, hue) = len(covered), np.uint8(0), levels
    u, v = frame[cells:].view(np.int8), frame[2 * cells :].view(np.int8)
    usual_u, usual_v = background[cells:].view(np.int8), background[2 * cells :].view(np.int8)
    for i in range(cells):
        du, dv = abs(I16(I16(u[i]) - I16(usual_u[i]))), abs(I16(I16(v[i]) - I16(usual_v[i])))
        colour = I16(max(du, dv) + I16(min(du, dv) >> 1))
        size = I16(abs(I16(I16(frame[i]) - I16(background[i]))) + I16(colour >> 1))
        light = I16(I16(background[i]) + 128)  # the floors are half as high in the dark
        floor, hue_floor = I16(I16(core * light) >> 8), I16(I16(hue * light) >> 8)
        usual, usual_mean = I16(_fivefold(noise[i])), I16(_fivefold(mean_noise[i]))
        usual_colour = I16(I16(_fivefold(colour_noise[i])) >> 1)
        limit = min(
            max(peak, I16(I16(peak >> 1) + usual)), I16(floor + usual), I16(floor + hue_floor + usual_mean)
        )
        is_unusual = (size > I16(limit + I16(usual_colour >> 1))) | (colour > I16(hue_floor + usual_colour))
        departures[i] = departs = np.uint8((np.uint8(is_unusual) & watched[i]) | covered[i])
        anything = np.uint8(anything | departs)
    return bool(anything)


@kernel
def _spans_of(tiles: CellMask, height: int, stride: int, spans: Spans) -> int:
    count = 0
    for y in range(height):
        for x in range(tiles.shape[1]):
            if tiles[y // TILE_HEIGHT, x]:
                start = y * stride + x * TILE_WIDTH
                if count == 0 or spans[count - 1, 1] != start:
                    spans[count, 0] = start
                    count += 1
                spans[count - 1, 1] = min(start + TILE_WIDTH, (y + 1) * stride)
    return count
