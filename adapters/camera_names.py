"""What a camera may be called. Its name becomes part of paths, topics and URLs."""

import os
import unicodedata

from ircur.adapters.addresses import may_hold_a_login
from ircur.adapters.errors import UserError

LONGEST_NAME = 100  # Characters.
_LETTERS_MARKS_AND_NUMBERS = "LMN"  # Unicode's general categories.


def is_camera_name(name: str) -> bool:
    return 0 < len(name) <= LONGEST_NAME and all(
        each in "-_" or unicodedata.category(each)[0] in _LETTERS_MARKS_AND_NUMBERS for each in name
    )


def checked_camera_name(written: str) -> str:
    """With its accents composed, as a browser or a keyboard gives them."""
    name = unicodedata.normalize("NFC", written)
    if not is_camera_name(name):
        shown = "" if may_hold_a_login(name) else f" {name[:LONGEST_NAME]!r}"
        raise UserError(f"the camera name{shown} must be 1 to {LONGEST_NAME} letters, digits, - and _")
    try:
        os.fsencode(name)
    except UnicodeError:
        raise UserError(f"this locale has no file names such as {name!r}; set PYTHONUTF8=1") from None
    return name
