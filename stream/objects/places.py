"""Where an object is, in fractions of the frame, which hold at any frame size."""

from typing import NamedTuple, Self

import numpy as np

from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.objects.records import BOX


class Place(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @classmethod
    def of(cls, box: np.void, layout: Layout) -> Self:
        """`box` is in cells."""
        across, down = _shares_of_a_cell(layout)
        x, y = box["middle"].tolist()
        width, height = box["size"].tolist()
        return cls(
            (x - width / 2 - MARGIN) * across, (y - height / 2 - MARGIN) * down, width * across, height * down
        )

    def in_cells(self, layout: Layout) -> np.void:
        across, down = _shares_of_a_cell(layout)
        middle = (self.left + self.width / 2) / across + MARGIN, (self.top + self.height / 2) / down + MARGIN
        box: np.void = np.array([(middle, (self.width / across, self.height / down))], BOX)[0]
        return box

    def in_pixels(self, frame: tuple[int, int]) -> list[int]:
        """Return [x, y, w, h] in a frame of that height and width. It lies inside, and is never empty."""
        height, width = frame
        x = min(max(round(self.left * width), 0), width - 1)
        y = min(max(round(self.top * height), 0), height - 1)
        right = min(round((self.left + self.width) * width), width)
        bottom = min(round((self.top + self.height) * height), height)
        return [x, y, max(right - x, 1), max(bottom - y, 1)]

    def share_under(self, other: "Place") -> float:
        """Return how much of this place another one covers."""
        width = min(self.left + self.width, other.left + other.width) - max(self.left, other.left)
        height = min(self.top + self.height, other.top + other.height) - max(self.top, other.top)
        return max(width, 0) * max(height, 0) / (self.width * self.height)


def _shares_of_a_cell(layout: Layout) -> tuple[float, float]:
    cell_height, cell_width = layout.cell_size
    height, width = layout.frame
    return cell_width / width, cell_height / height
