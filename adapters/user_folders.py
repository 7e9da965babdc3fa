"""Where things are kept for a user who has named no place."""

import os
from pathlib import Path

import platformdirs


def user_state_folder() -> Path:
    return Path(os.path.abspath(platformdirs.user_state_dir("ircur", appauthor=False)))  # noqa: PTH100
