"""The topics of one camera."""

import re
from urllib.parse import quote

# Wildcards and the separator, and what a broker hangs up for: controls and Unicode's non-characters.
_UNFIT = "/+#\x00-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef" + "".join(
    chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF)
)


def _level(name: str, also: str = "") -> str:
    return re.sub(f"[{_UNFIT}{also}]", lambda found: quote(found[0], safe="", errors="surrogatepass"), name)


class Topics:
    def __init__(self, prefix: str, camera: str) -> None:
        self.prefix = prefix
        self.camera = camera
        self._root = root = f"{prefix}/{_level(camera)}"  # A % in a sender's name is encoded already.
        self.available = f"{root}/available"
        self.motion = f"{root}/motion"
        self.tampering = f"{root}/tampering"
        self.abandoned = f"{root}/abandoned"
        self.snapshot = f"{root}/snapshot"
        self.event = f"{root}/event"

    def zone(self, name: str) -> str:
        return f"{self._root}/zone/{_level(name, '%')}"

    def line(self, name: str, direction: str) -> str:
        return f"{self._root}/line/{_level(name, '%')}/{direction}"

    def owns(self, topic: str) -> bool:
        return topic.startswith(f"{self._root}/") and not re.search("[+#]", topic)
