"""JSON from outside, within limits that keep it safe to pass on."""

import json
import math
from typing import Any

DEEPEST = 32
MOST_DIGITS = 100


def parse_json(text: str | bytes) -> Any:
    """NaN and infinity become null, which strict readers need. Raises ValueError with a short reason."""
    try:
        value = json.loads(text, parse_int=_whole, parse_float=_finite, parse_constant=lambda _: None)
    except (json.JSONDecodeError, UnicodeError):
        raise ValueError("is not JSON") from None
    except RecursionError:
        raise ValueError(f"is not JSON that is nested at most {DEEPEST} deep") from None
    level = [value]
    for _ in range(DEEPEST + 1):
        groups = [
            each.values() if type(each) is dict else each for each in level if type(each) in (dict, list)
        ]
        if not groups:
            return value
        level = [inner for group in groups for inner in group]
    raise ValueError(f"is not JSON that is nested at most {DEEPEST} deep")


def _whole(text: str) -> int:
    if len(text) > MOST_DIGITS:
        raise ValueError(f"has a number of more than {MOST_DIGITS} digits")
    return int(text)


def _finite(text: str) -> float | None:
    return number if math.isfinite(number := float(text)) else None
