"""The limit of open files. Many systems set it to 256 or 1,024, which a fleet's links and pipes exceed."""

import sys
from contextlib import suppress

from ircur.adapters.errors import UserError

FOR_EACH_CAMERA = 4  # They are its link, and the pipes that tell each side of the other's end.
FOR_THE_REST = 40  # They are the hub's own sockets, and a few subscribers and viewers.
WISHED = 65_536  # This leaves room for many more of those.


def allow_open_files(cameras: int) -> None:
    """Raises the soft limit, which workers inherit, or refuses the cameras."""
    if sys.platform == "win32":
        return
    import resource

    needed = FOR_THE_REST + FOR_EACH_CAMERA * cameras
    soft, hard = (WISHED if each < 0 else each for each in resource.getrlimit(resource.RLIMIT_NOFILE))
    for wanted in (min(hard, WISHED), needed):  # The hard limit of macOS allows much that it then refuses.
        if soft < wanted <= hard:
            with suppress(OSError, ValueError):
                resource.setrlimit(
                    resource.RLIMIT_NOFILE, (wanted, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
                )
                soft = wanted
    if soft < needed:
        raise UserError(
            f"{cameras} cameras need {needed} open files, but the limit is {soft}; raise it with ulimit -n "
            "or systemd's LimitNOFILE, or use --shard"
        )
