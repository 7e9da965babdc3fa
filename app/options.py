"""Everything that a camera and the daemon can be told."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, SecretStr, field_validator, model_validator

from ircur.adapters.addresses import zmq_endpoint
from ircur.adapters.labelling.options import DetectorOptions
from ircur.adapters.messaging.curve import Curve
from ircur.adapters.messaging.publisher import Demand
from ircur.adapters.messaging.wire import Encoding
from ircur.adapters.mqtt.options import MqttOptions
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.web.options import WebOptions
from ircur.adapters.webhook import checked_url
from ircur.stream.events.options import EventOptions, checked_words
from ircur.stream.events.types import EVENT_TYPES
from ircur.stream.settings import Settings, false_as_none, nearest

LogFormat = Literal["plain", "json"]


class CameraOptions(EventOptions, SourceOptions):
    encoding: Encoding = "packbits"
    """How published masks are packed: packbits, rle (small), png (keeps shadows) or none (boxes only)."""

    publish_frames: bool = False
    """Also publish the frames that have foreground, as JPEG."""

    clips: bool = False
    """Save a clip of each motion event under clips_dir."""

    webhook: SecretStr | None = None

    webhook_file: Path | None = None
    """A file that holds a URL, to which each event is posted."""

    webhook_env: str | None = None
    """The name of an environment variable that holds that URL."""

    webhook_events: tuple[str, ...] = EVENT_TYPES
    """Post only this type of event, such as zone_enter."""

    webhook_snapshot: bool = False
    """Post an event's picture with it."""

    @field_validator("webhook_events", mode="before")
    @classmethod
    def _event_types(cls, value: object) -> tuple[str, ...]:
        types = checked_words(value, '["zone_enter", "tamper_start"]')
        if unknown := [each for each in types if each not in EVENT_TYPES]:
            raise ValueError(f"names no type of event; {nearest(unknown[0], list(EVENT_TYPES))}")
        return types

    @field_validator("webhook")
    @classmethod
    def _http_url(cls, value: SecretStr | None) -> SecretStr | None:
        return None if value is None else SecretStr(checked_url(value.get_secret_value()))

    @property
    def given_fps(self) -> float | None:
        """It goes before the rate that a file without timestamps states."""
        return self.fps if "fps" in self.model_fields_set else None

    def values(self) -> dict[str, Any]:
        """From which the same options are made again."""
        return {name: value for name, value in self if name != "fps" or self.given_fps}

    @staticmethod
    def view_keys() -> set[str]:
        """Those that say what to look for, whatever the video comes from."""
        return set(EventOptions.model_fields) - {"fps"}

    def settings(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in Settings.model_fields})


class DaemonOptions(WebOptions):
    publish: str | None = "tcp://127.0.0.1:5556"
    publish_imagezmq: str | None = None
    curve_key_file: Path | None = None
    curve_clients: tuple[Path, ...] = ()
    state_dir: Path | None = None
    checkpoint_seconds: Annotated[float, Field(ge=0.1, le=86_400)] = 600
    clips_dir: Path = Path("clips")
    clips_max_gb: Annotated[float, Field(gt=0, le=1e6)] = 10
    history_days: Annotated[float, Field(ge=0, le=36_500)] = 30
    history_max_gb: Annotated[float, Field(gt=0, le=1e6)] = 1
    log_format: LogFormat = "plain"
    mqtt: MqttOptions | None = None
    detector: DetectorOptions | None = None

    @field_validator("publish", "publish_imagezmq", mode="before")
    @classmethod
    def _endpoint(cls, value: object) -> object:
        return None if value is None or value is False or value == "" else zmq_endpoint(str(value))

    _no_state = field_validator("state_dir", mode="before")(false_as_none)

    @model_validator(mode="after")
    def _whole_curve(self) -> "DaemonOptions":
        if self.curve_clients and not self.curve_key_file:
            raise ValueError("curve_clients needs curve_key_file; make one with `ircur keys`")
        if self.curve_key_file and not self.curve_clients:
            raise ValueError("curve_key_file needs curve_clients, the .key files of those who may connect")
        return self

    def greatest_demand(self) -> Demand:
        return Demand(bool(self.publish), bool(self.publish), bool(self.publish_imagezmq))

    def wants_snapshots(self, camera: CameraOptions) -> bool:
        is_kept = (self.history_days and (self.http or self.state_dir)) or (self.mqtt and self.mqtt.snapshots)
        return bool(is_kept or camera.clips or camera.webhook_snapshot)

    def curve(self) -> Curve | None:
        return Curve.read(self.curve_key_file, list(self.curve_clients)) if self.curve_key_file else None
