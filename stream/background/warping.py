"""An affine warp that is nearly a shift, which is all that a shaking camera needs."""

import numpy as np

from ircur.core.compiled import inlined, kernel
from ircur.stream.frames.arrays import Planes, Warp

F = np.float32
U = np.uintp


@inlined
def _stay(position: float, drift: float, most: int) -> int:
    """For how many cells a position that drifts so much in each keeps its whole part."""
    room = 1 - position % 1 if drift > 0 else position % 1
    return int(min(most, room / (abs(drift) + 1e-9) + 1))


@kernel
def warp_planes(source: Planes, warp: Warp, fallback: Planes, target: Planes) -> None:
    """target[p, y, x] is source[p] at warp @ (x, y, 1), or fallback[p, y, x] if that lies outside.

    Planes after the first are signed. A row is done in stretches that read neighbouring cells, so
    that it vectorises without gathers.
    """
    planes, height, width = source.shape
    drift_x, drift_y = warp[0, 0] - 1, warp[1, 0]
    for y in range(height):
        x = 0
        while x < width:
            at_x = warp[0, 0] * x + warp[0, 1] * y + warp[0, 2]
            at_y = warp[1, 0] * x + warp[1, 1] * y + warp[1, 2]
            left, top = int(np.floor(at_x)), int(np.floor(at_y))
            count = _stay(at_y, drift_y, _stay(at_x, drift_x, width - x))
            inside = 0 <= left < width - 1 and 0 <= top < height - 1
            count = min(count, width - 1 - left) if inside else min(count, -left) if left < 0 else count
            for p in range(planes):
                out, sign = target[p, y, x:], np.uint8(128 if p else 0)
                if not inside:
                    for i in range(count):
                        out[i] = fallback[p, y, U(x + i)]
                    continue
                upper, lower = source[p, top, left:], source[p, top + 1, left:]
                first_across, first_down = F(at_x - left), F(at_y - top)
                for i in range(count):
                    step = F(np.int32(i))
                    across, down = first_across + step * F(drift_x), first_down + step * F(drift_y)
                    a, b = F(np.uint8(upper[i] ^ sign)), F(np.uint8(upper[i + 1] ^ sign))
                    c, d = F(np.uint8(lower[i] ^ sign)), F(np.uint8(lower[i + 1] ^ sign))
                    a, c = a + across * (b - a), c + across * (d - c)
                    out[i] = np.int32(a + down * (c - a) + F(0.5)) ^ sign
            x += count
