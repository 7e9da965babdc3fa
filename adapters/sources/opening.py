"""The source that some options name."""

from pathlib import Path
from typing import Any

from ircur.adapters.messaging.curve import Curve
from ircur.adapters.sources.decoding import Packets, Sift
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


def recording(path: Path, sift: Sift | None = None, warns: bool = True) -> Source:
    return ImageFolder(path, warns) if path.is_dir() else VideoFile(path, sift, warns)


def _on_one_thread(packets: Packets, decoder: Any) -> Packets:
    """As a camera's are: there are many of them."""
    decoder.thread_count = 1
    return packets


def source_for(options: SourceOptions, fps: float = 25, curve: Curve | None = None) -> Source:
    """Nothing is opened until its frames are read. `fps` paces a looped folder."""
    match options.kind:
        case "file":
            path = Path(options.source)
            return Looped(recording(path, _on_one_thread), fps) if options.loop else recording(path)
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
