"""When a recording was made: by its header, by its frames, or by its name.

A time without a zone is the camera's own clock, and is shown as it is.
"""

import re
import zoneinfo
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from av.container import InputContainer

from ircur.adapters.errors import UserError
from ircur.adapters.sources.files.named_times import times_in_path

# Only these years are believed, since a clock that was never set says 1904 or 1970.
YEARS = range(2000, 2200)
ZONE_STEP = timedelta(minutes=15)  # Every time zone is a multiple of this from UTC.
FURTHEST_ZONE = timedelta(hours=14)
NAMING_SLACK = timedelta(seconds=60)  # A name may lack its seconds, and a camera takes a moment to start.
_HOUR = timedelta(hours=1)


class Start(NamedTuple):
    moment: datetime | None
    zone: tzinfo | None = None  # In which it is shown. None is this computer's.
    doubt: str | None = None  # Why there is no moment, though the name has a date.


def zone_named(text: str) -> tzinfo:
    name = text.strip().lower().replace(" ", "_")
    if offset := re.fullmatch(r"(?:utc|gmt)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name):
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    known = {each.lower(): each for each in zoneinfo.available_timezones()}
    if name in known:
        return zoneinfo.ZoneInfo(known[name])
    close = [each for each in sorted(known) if each.endswith(f"/{name}")] or get_close_matches(name, known, 1)
    hint = f"did you mean {known[close[0]]}?" if close else "write one like Europe/Paris, UTC or +02:00"
    raise UserError(f"--time-zone {text[:60]!r} is not known; {hint}")


def start_of(container: InputContainer, path: Path, zone: tzinfo | None) -> Start:
    """`zone` says that the camera wrote local time, and where."""
    if container.format.name == "dhav" and container.start_time:
        # In this format, each frame has its date for a timestamp.
        stamped = datetime.fromtimestamp(container.start_time / 1e6, UTC).replace(tzinfo=None)
        if stamped.year in YEARS:
            return Start(stamped, zone)
    tagged = _tagged(container)
    names = times_in_path(path, is_video=True)
    named = names[0] if len(names) == 1 else None
    if tagged is None:
        return Start(named, zone, doubt_about(path, names))
    length = timedelta(microseconds=container.duration or 0)
    is_android = "com.android.version" in container.metadata
    if tagged.tzinfo:
        for each in names:
            if agreed := _agreed_start(each, tagged, length, zone):
                return agreed
    if is_android:
        return Start(tagged - length, zone)
    if zone and "mp4" in container.format.name and not tagged.utcoffset():
        return Start(named or tagged.replace(tzinfo=None), zone)
    return Start(tagged, zone)


def doubt_about(path: Path, names: list[datetime]) -> str | None:
    if len(names) < 2:
        return None
    dates = " or ".join(f"{each.day} {each:%B %Y}" for each in names)
    return f"{path} has no time of day, since its date could be {dates}; write it as {names[-1]:%Y-%m-%d}"


def _agreed_start(named: datetime, tagged: datetime, length: timedelta, zone: tzinfo | None) -> Start | None:
    """If the name and the header differ by a time zone. Android's header has the recording's end."""
    wall_clock = named if named.tzinfo else named.replace(tzinfo=UTC)
    fits = []
    for start in (tagged, tagged - length):
        offset = ZONE_STEP * round((wall_clock - start) / ZONE_STEP)
        misfit = abs(wall_clock - start - offset)
        if misfit <= NAMING_SLACK and abs(offset) <= FURTHEST_ZONE:
            # With segments of a quarter of an hour both fit, and most zones are whole hours.
            fits.append((bool(offset % _HOUR), misfit, offset, start))
    if not fits:
        return None
    *_, offset, start = min(fits)
    if not named.second and start == tagged:
        # The header has the seconds that such a name may have left out.
        named += start + offset - wall_clock
    if named.tzinfo:
        return Start(named, zone)
    if zone and not offset:
        return Start(named, zone)  # The camera has written its local time into both.
    return Start(named.replace(tzinfo=timezone(offset)), zone or timezone(offset))


def told(start: datetime, seconds: float, zone: tzinfo | None) -> datetime:
    """So much later, as every output tells it: in `zone`, or else in this computer's."""
    if start.tzinfo is None and zone is None:
        return start + timedelta(seconds=seconds)
    start = start if start.tzinfo else start.replace(tzinfo=zone)
    return (start.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(zone)


def _tagged(container: InputContainer) -> datetime | None:
    tags = {key.lower(): value for key, value in container.metadata.items()}
    with suppress(ValueError):
        # FFmpeg joins the values of a tag that a file has twice.
        text = tags.get("creation_time") or tags.get("date", "")
        moment = datetime.fromisoformat(text.partition(";")[0][:40])
        is_date_alone = not moment.tzinfo and moment.time() == datetime.min.time()
        return moment if moment.year in YEARS and not is_date_alone else None
    return None
