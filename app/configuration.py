"""The configuration file."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, SecretStr, ValidationError

from ircur.adapters.addresses import may_hold_a_login
from ircur.adapters.camera_names import checked_camera_name
from ircur.adapters.clips.store import ClipStore
from ircur.adapters.errors import UserError
from ircur.adapters.labelling.options import DetectorOptions
from ircur.adapters.messaging.curve import Curve, Keys
from ircur.adapters.mqtt.options import MqttOptions
from ircur.adapters.sources.options import refuse_a_mistyped_address
from ircur.adapters.text_files import read_secret, read_text
from ircur.adapters.toml_files import parse_toml
from ircur.adapters.user_folders import user_state_folder
from ircur.core.arrays import Array
from ircur.options import CameraOptions, DaemonOptions
from ircur.stream.frames.empty_scene import read_background
from ircur.stream.frames.ignoring import read_mask_image
from ircur.stream.settings import MAY_BE_FALSE, explain

MAX_CAMERAS = 50_000
_CREDENTIALS = "$CREDENTIALS_DIRECTORY"
_LOWER_CASE = ("transport", "encoding", "log_format", "size", "pixel_format")
_SECRETS = [{name, f"{name}_file", f"{name}_env"} for name in ("password", "webhook")]
Options = TypeVar("Options", bound=BaseModel)


@dataclass(frozen=True)
class Configuration:
    """With every secret, key and mask image read, so that a change in those files is a change here."""

    daemon: DaemonOptions
    cameras: dict[str, CameraOptions]
    curve: Curve | None
    path: Path | None = None
    is_state_dir_named: bool = True  # Or else we have chosen it, and may do without it.

    @property
    def identity(self) -> str:
        """What tells this daemon's stored things from those of another that shares a folder."""
        return _identity_of(self.path) if self.path else "none"

    def clip_store(self) -> ClipStore:
        return ClipStore(self.daemon.clips_dir, self.daemon.clips_max_gb * 1e9, self.identity)


def load(path: Path) -> Configuration:
    text = read_text(path)
    try:
        top = _table(parse_toml(text), "")
        found = assemble({"state_dir": default_state_dir(path)} | top, path.absolute().parent)
    except UserError as error:
        raise _in_the_file(path, error) from None
    return replace(found, path=path.absolute(), is_state_dir_named="state_dir" in top)


def default_state_dir(file: Path) -> Path:
    return user_state_folder() / f"{file.stem[:40]}-{_identity_of(file)}"


def _identity_of(file: Path) -> str:
    """Only the folder is resolved: in Kubernetes the file is a link, which changes with each edit."""
    return hashlib.sha256(bytes(file.parent.resolve() / file.name)).hexdigest()[:12]


def load_view(path: Path, camera: str | None) -> tuple[str, CameraOptions, Path | None]:
    """One camera's name, what it looks for, and the state folder. That needs no source and no secret."""
    text = read_text(path)
    unneeded = CameraOptions.model_fields.keys() - CameraOptions.view_keys()
    try:
        top = _table(parse_toml(text), "")
        names = list(top["cameras"]) if isinstance(top.get("cameras"), dict) else []
        chosen = [name for name in names if camera is None or _folded(name) == _folded(camera)]
        if len(chosen) != 1:
            known = ", ".join(map(checked_camera_name, names[:20])) or "none"
            raise UserError(f"name one of its cameras with --camera; it has {known}")
        tables = _table(top.get("defaults", {}), "defaults.") | _table(
            top["cameras"][chosen[0]], f"cameras.{chosen[0]}."
        )
        table = {key: value for key, value in tables.items() if key not in unneeded} | {"source": "demo:"}
        kept = {"state_dir": top.get("state_dir", default_state_dir(path))}
        found = assemble(kept | {"cameras": {chosen[0]: table}}, path.absolute().parent, needs_detector=False)
    except UserError as error:
        raise _in_the_file(path, error) from None
    ((name, options),) = found.cameras.items()
    return name, options, found.daemon.state_dir


def load_detector(path: Path) -> DetectorOptions | None:
    text = read_text(path)
    try:
        table = _table(parse_toml(text), "").get("detector")
        return None if table is None else detector_options(table, path.absolute().parent)
    except UserError as error:
        raise _in_the_file(path, error) from None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip()).casefold()


def _in_the_file(path: Path, error: UserError) -> UserError:
    return UserError("\n".join(f"{path}: {line}" for line in str(error).splitlines()))


def assemble(document: dict[str, Any], folder: Path, needs_detector: bool = True) -> Configuration:
    """Relative paths start at `folder`."""
    top = _table(document, "")
    defaults = _table(top.pop("defaults", {}), "defaults.")
    tables = top.pop("cameras", None)
    if misplaced := [key for key in top if key in CameraOptions.model_fields]:
        raise UserError(f"{misplaced[0]} is a camera's setting; move it under [defaults] or [cameras.NAME]")
    daemon = daemon_options(top, folder)
    if not isinstance(tables, dict) or not 0 < len(tables) <= MAX_CAMERAS:
        raise UserError(
            f"there must be 1 to {MAX_CAMERAS} cameras, each a table [cameras.NAME] with a source"
        )
    _validated(CameraOptions, {"source": "demo:"} | defaults, "defaults.")
    cameras = {}
    seen = dict[str, str]()
    # Cameras that name the same picture share one copy of it.
    read_mask = cache(read_mask_image)
    for written, table in tables.items():
        name = checked_camera_name(written)
        if (twin := seen.setdefault(_folded(name), written)) != written:
            raise UserError(f"the cameras {twin} and {name} differ only in case; rename one")
        own = _table(table, f"cameras.{name}.")
        replaced = [key for places in _SECRETS if own.keys() & places for key in places]
        inherited = {key: value for key, value in defaults.items() if key not in replaced}
        cameras[name] = camera_options(inherited | own, folder, f"cameras.{name}.", read_mask)
        if cameras[name].kind == "whip" and daemon.http is None:
            raise UserError(f"cameras.{name}.source is whip:, which needs the http port")
        if cameras[name].labels and needs_detector and daemon.detector is None:
            raise UserError(f"cameras.{name}.labels needs a detector; add a table [detector] with its url")
    return Configuration(daemon, cameras, daemon.curve())


def daemon_options(values: dict[str, Any], folder: Path) -> DaemonOptions:
    if "mqtt" in values:
        values = values | {"mqtt": _mqtt_options(values["mqtt"], folder)}
    if "detector" in values:
        values = values | {"detector": detector_options(values["detector"], folder)}
    options = _anchored(_validated(DaemonOptions, values, ""), folder)
    return _validated(DaemonOptions, dict(options) | _secret(options, "token"), "")


def _mqtt_options(table: object, folder: Path) -> MqttOptions:
    options = _anchored(_validated(MqttOptions, _table(table, "mqtt."), "mqtt."), folder)
    try:
        options = options.model_copy(update=_secret(options, "password"))
        options.tls_context()
    except UserError as error:
        raise UserError(f"mqtt: {error}") from None
    return options


def detector_options(table: object, folder: Path) -> DetectorOptions:
    options = _anchored(_validated(DetectorOptions, _table(table, "detector."), "detector."), folder)
    try:
        read = _secret(options, "api_key")
    except UserError as error:
        raise UserError(f"detector: {error}") from None
    key = read["api_key"] and SecretStr(read["api_key"].get_secret_value().strip())
    return options.model_copy(update=read | {"api_key": key})


def _secret(options: BaseModel, name: str) -> dict[str, Any]:
    """Its three keys, with the value read from whichever is given."""
    given, file, variable = (getattr(options, name + place) for place in ("", "_file", "_env"))
    value = read_secret(name, None if given is None else given.get_secret_value(), file, variable)
    return {name: None if value is None else SecretStr(value), f"{name}_file": None, f"{name}_env": None}


def camera_options(
    values: dict[str, Any],
    folder: Path,
    prefix: str = "",
    read_mask: Callable[[Path], Array] = read_mask_image,
) -> CameraOptions:
    options = _anchored(_validated(CameraOptions, values, prefix), folder)
    try:
        read = _secret(options, "password") | _secret(options, "webhook")
        if isinstance(options.ignore, Path):
            read["ignore"] = read_mask(options.ignore)
        read["background"] = read_background(options.background)
        if options.server_key:
            Keys.of_client(options.server_key, None)
        if options.ca_file:
            read_text(options.ca_file, "ca_file")
    except ValueError as error:
        raise UserError(f"{prefix.rstrip('.')}: {error}".removeprefix(": ")) from None
    if options.kind == "file":
        path = _path(Path(options.source), folder)
        try:
            refuse_a_mistyped_address(options.source, path)
        except UserError as error:
            raise UserError(f"{prefix.rstrip('.')}: {error}".removeprefix(": ")) from None
        read["source"] = str(path)
    return _validated(CameraOptions, options.values() | read, prefix)


def _table(table: object, prefix: str) -> dict[str, Any]:
    """Keys in any case, and text without stray spaces."""
    if not isinstance(table, dict):
        raise UserError(f"{prefix.rstrip('.')} must be a table, as in [{prefix.rstrip('.')}]")
    tidy: dict[str, Any] = {}
    for written, value in table.items():
        key = written.strip().lower().replace("-", "_")
        if may_hold_a_login(key):
            raise UserError(f'{prefix}... has an address for a key; write source = "ADDRESS"')
        if key in tidy:
            raise UserError(f"{prefix}{key} is given twice, in different spellings; remove one")
        if prefix and key in DaemonOptions.model_fields:
            raise UserError(f"{prefix}{key} is a setting of the daemon; move it above the first [table]")
        if isinstance(value, str) and key != "password":
            value = value.strip().lower() if key in _LOWER_CASE else value.strip()
        tidy[key] = value
    return tidy


def _validated(model: type[Options], values: dict[str, Any], prefix: str) -> Options:
    for key, value in values.items():
        if (
            isinstance(value, bool)
            and (value or key not in MAY_BE_FALSE)
            and key in model.model_fields
            and re.search(r"\b(int|float)\b", str(model.model_fields[key].annotation))
        ):
            raise UserError(f"{prefix}{key} must be a number, not true or false")
    try:
        return model(**values)
    except ValidationError as error:
        tables = ["cameras", "defaults"] if model is DaemonOptions else []
        raise UserError(explain(error, [*model.model_fields, *tables], prefix)) from None


def _anchored(options: Options, folder: Path) -> Options:
    paths: dict[str, object] = {
        key: _path(value, folder) for key, value in options if isinstance(value, Path)
    }
    if isinstance(options, DaemonOptions):
        paths["curve_clients"] = tuple(_path(client, folder) for client in options.curve_clients)
    return options.model_copy(update=paths)


def _path(path: Path, folder: Path) -> Path:
    if "\0" in str(path):
        raise UserError("a path holds the character \\u0000; write a path with / or in 'single quotes'")
    if path.parts[:1] == (_CREDENTIALS,):
        if _CREDENTIALS[1:] not in os.environ:
            raise UserError(
                f"a path begins with {_CREDENTIALS}, which systemd sets for a unit with LoadCredential"
            )
        return Path(os.environ[_CREDENTIALS[1:]], *path.parts[1:])
    return folder / (path.expanduser() if path.parts[:1] == ("~",) else path)
