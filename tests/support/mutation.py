"""Seeded inputs for parsers: valid ones, each spoilt in a few ways."""

import copy
import os
import random

INPUTS = int(os.environ.get("FUZZ_INPUTS", 400))
PIECES = [
    *(bytes([byte]) for byte in b"\0\xff\x7f\x80\n\r \t@:/?#%[]{}=.,-\"'\\~"),
    *(
        text.encode()
        for text in ("ü", "²", "٣", "\u2028", "\\u0000", "\\ud800", "nan", "inf", "1e999", "-1", "true", "[]")
    ),
    *(b"9" * 30, b"9" * 5000, b"[" * 1000, b"a." * 500, b"\xff" * 4, bytes(4), b"x" * 300),
]
VALUES = [
    *(None, True, -1, 0, 1, 8.0, 0.5, 1e308, 2**63, 10**90, float("nan"), float("inf")),
    *(
        "",
        " ",
        "a",
        "\0",
        "\ud800",
        "~x/a",
        "x" * 5000,
        [],
        {},
        [[]],
        [[[0, 0]] * 3],
        [None],
        ["a"],
        {"a": 1},
    ),
]


def spoilt_bytes(samples, seed=0):
    rng = random.Random(seed)
    for _ in range(INPUTS):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 3)):
            at = rng.randint(0, min(len(data), rng.choice([60, 10**9])))  # headers matter most
            other = rng.choice(samples)
            start = rng.randrange(len(other))
            piece = rng.choice([rng.choice(PIECES), rng.randbytes(1), other[start : start + 20], b""])
            data[at : at + rng.choice([0, 1, len(piece), len(piece), 9])] = piece
        yield bytes(data)


def spoilt_texts(samples):
    return (data.decode(errors="replace") for data in spoilt_bytes([text.encode() for text in samples]))


def spoilt_values(sample, seed=0):
    """Nested tables and lists, with some entries replaced or left out."""
    rng = random.Random(seed)
    for _ in range(INPUTS):
        value = copy.deepcopy(sample)
        for _ in range(rng.randint(1, 2)):
            place = value
            while place:
                key = rng.choice(list(place) if isinstance(place, dict) else range(len(place)))
                if isinstance(place[key], dict | list) and place[key] and rng.random() < 0.85:
                    place = place[key]
                    continue
                place[key] = copy.deepcopy(rng.choice(VALUES))
                if rng.random() < 0.1:
                    del place[key]
                break
        yield value
