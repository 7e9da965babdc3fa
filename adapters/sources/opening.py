"""The source that some options name."""

from pathlib import Path

from ircur.adapters.messaging.curve import Curve
from ircur.adapters.sources.device import Device, device_call
from ircur.adapters.sources.files.image_folder import ImageFolder
from ircur.adapters.sources.files.video_file import VideoFile
from ircur.adapters.sources.network.http_camera import HttpCamera
from ircur.adapters.sources.network.rtsp_camera import RtspCamera
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.pacing import Demo, Looped
from ircur.adapters.sources.pushed import Pushed
from ircur.adapters.sources.source import Source
from ircur.adapters.sources.zeromq import ZeroMq


def recording(path: Path, fps: float | None = None, warns: bool = True, threads: int = 0) -> Source:
    return ImageFolder(path, fps, warns) if path.is_dir() else VideoFile(path, fps, warns, threads)


def source_for(options: SourceOptions, fps: float | None = None, curve: Curve | None = None) -> Source:
    """Nothing is opened until its frames are read. `fps` is the user's, for a recording without times."""
    match options.kind:
        case "file":
            path = Path(options.source)
            # A loop is decoded on one thread, as a camera is: there are many of them.
            return Looped(recording(path, fps, threads=1)) if options.loop else recording(path, fps)
        case "device":
            return Device(*device_call(options))
        case "network":
            return HttpCamera(options) if options.source.startswith("http") else RtspCamera(options)
        case "zmq+sub" | "zmq+rep":
            return ZeroMq(options, curve)
        case "whip":
            return Pushed()
        case "demo":
            return Demo(int(options.source.removeprefix("demo:") or 0))
