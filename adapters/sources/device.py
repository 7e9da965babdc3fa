"""A local camera, through the platform's own FFmpeg device."""

import sys

import av

from ircur.adapters.media.containers import open_input
from ircur.adapters.sources.decoding import decode_live
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import Description, Frames, SourceError


def device_call(options: SourceOptions, platform: str = sys.platform) -> tuple[str, str, dict[str, str]]:
    """FFmpeg's input, its name for the camera, and its options."""
    name = options.source.removeprefix("device:")
    wanted = {"video_size": options.size, "framerate": options.rate and f"{options.rate:g}"}
    if platform == "darwin":
        driver = "avfoundation"
        name = f"{name}:none"
        wanted |= {"pixel_format": options.pixel_format, "framerate": wanted["framerate"] or "30"}
    elif platform == "win32":
        if name.isdecimal():
            raise SourceError("Windows knows cameras by name; write the source as device:NAME", mistake=True)
        driver = "dshow"
        name = f"video={name}"
        wanted["vcodec" if options.pixel_format in ("mjpeg", "h264") else "pixel_format"] = (
            options.pixel_format
        )
    else:
        driver = "v4l2"
        name = f"/dev/video{name}" if name.isdecimal() else name
        wanted["input_format"] = options.pixel_format
    return driver, name, {key: str(value) for key, value in wanted.items() if value}


class Device:
    live = True

    def __init__(self, driver: str, name: str, options: dict[str, str]) -> None:
        self._driver = driver
        self._name = name
        self._options = options
        self.description = Description()

    def frames(self) -> Frames:
        name = self._name
        try:
            with open_input(name, format=self._driver, options=self._options) as container:
                yield from decode_live(container, self.description)
        except FileNotFoundError:
            raise SourceError(
                f"there is no camera at {name}; plug it in, or try another number", mistake=True
            ) from None
        except PermissionError:
            raise SourceError(
                f"no permission to read {name}; add the user to the group video", mistake=True
            ) from None
        except av.FFmpegError as error:
            fix = "close other programs that use it, and check size, rate and pixel_format"
            raise SourceError(
                f"cannot read the camera {name} ({error.strerror}); {fix}", mistake=True
            ) from None
        raise SourceError(f"the camera {name} stopped sending")
