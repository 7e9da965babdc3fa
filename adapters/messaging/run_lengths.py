"""COCO's compressed run lengths: down the columns, background first, in signed groups of five bits."""

import cv2
import numpy as np

from ircur.core.arrays import Array

_GROUPS = 6  # So many groups of five bits hold any run of the largest frame, with its sign.
_MORE = 32  # This bit of a letter says that another group of the same run follows.
_SIGN = 16  # This bit of a run's last group is its sign.
_FIRST_LETTER = ord("0")  # This is added to each group, to make it printable.


def encode(mask: Array) -> bytes:
    """Only 255 is foreground."""
    # Most of a mask is empty, so only the columns that hold anything are looked at.
    left, _, width, _ = cv2.boundingRect(mask)
    part = cv2.transpose(mask[:, left : left + width]).ravel() == 255 if width else np.zeros(0, bool)
    changes = np.flatnonzero(np.diff(part, prepend=False, append=False)) + left * len(mask)
    counts = np.diff(changes[changes < mask.size], prepend=0, append=mask.size)
    counts[3:] -= counts[1:-2].copy()
    rest = counts[:, None] >> 5 * np.arange(_GROUPS)
    more = rest >> 5 != np.where(rest & _SIGN, -1, 0)
    used = np.column_stack([np.ones(len(counts), bool), more[:, :-1]])
    return bytes(((rest & 31 | _MORE * more) + _FIRST_LETTER)[used].astype(np.uint8))


def counts_of(payload: bytes, pixels: int) -> Array:
    """Raises ValueError unless they cover exactly so many pixels."""
    letters = np.frombuffer(payload, np.uint8) - np.uint8(_FIRST_LETTER)
    if not 0 < len(letters) <= pixels + 2 * _GROUPS or letters.max() > 63 or letters[-1] & _MORE:
        raise ValueError("the mask is no run-length string")
    ends = np.flatnonzero(letters & _MORE == 0) + 1
    lengths = np.diff(ends, prepend=0)
    shifts = 5 * np.minimum(np.arange(len(letters)) - np.repeat(ends - lengths, lengths), _GROUPS)
    counts = np.add.reduceat((letters & 31).astype(np.int64) << shifts, ends - lengths)
    counts -= (letters[ends - 1] & _SIGN != 0).astype(np.int64) << shifts[ends - 1] + 5
    counts[1::2] = np.cumsum(counts[1::2])
    counts[2::2] = np.cumsum(counts[2::2])
    if lengths.max() > _GROUPS or not 0 <= counts.min() <= counts.max() <= pixels or counts.sum() != pixels:
        raise ValueError("the mask's runs do not match its size")
    return counts


def decode(counts: Array, height: int, width: int) -> Array:
    values = (np.arange(len(counts)) % 2 * 255).astype(np.uint8)
    return np.ascontiguousarray(np.repeat(values, counts).reshape(width, height).T)
