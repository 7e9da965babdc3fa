"""The date and time in the name of a recording, or in the names of its folders."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time
from pathlib import Path

EARLIEST_SHORT_YEAR = 2010  # Two digits that would give an earlier year are more likely a day or a month.
UNIX_SECONDS = range(1_200_000_000, 2_100_000_000)  # From 2008 to 2036. Other numbers are counters.
MOST_FOLDERS = 4  # So many folders above a file may hold its date.
_FLAGS = re.ASCII | re.IGNORECASE
_BETWEEN = r"(?:[-_. T]{0,3}|[-_ ]at[-_ ])"
_TIME = (
    r"(?P<hour>\d\d|\d(?=\.\d\d\.))(?P<mark>[-_.:h ]?)(?P<minute>\d\d)"
    r"(?:[-_.:m ]?(?P<second>\d\d)s?(?:\.?\d{3})?)?(?!\d)"
    r"(?:\s?(?P<half>[AP])M(?![a-z]))?(?P<zone>Z(?![a-z])|\+\d\d:?\d\d)?"
)
# The surest forms come first.
_DATES = (
    r"(?P<year>20\d\d)[-_. /]?(?P<month>\d\d)[-_. /]?(?P<day>\d\d)",
    r"(?P<first>\d\d)(?P<dot>[-_.])(?P<middle>\d\d)[-_.](?P<last>20\d\d)",
    r"(?P<first>\d\d)(?P<dot>[-_.])(?P<middle>\d\d)(?P=dot)(?P<last>\d\d)(?!\d)",
    r"(?P<first>\d\d)(?P<dot>)(?P<middle>\d\d)(?P<last>\d\d)(?=[-_. T]?\d{6}(?!\d)|$)",
)
_DATES_WITH_TIMES = [re.compile(rf"(?<!\d)(?={each}{_BETWEEN}{_TIME})", _FLAGS) for each in _DATES]
_DATES_ALONE = [re.compile(rf"(?<!\d)(?={each}(?!\d))", _FLAGS) for each in _DATES]
_TIME_ALONE = re.compile(rf"(?<!\d)(?={_TIME})", _FLAGS)
_UNIX = re.compile(r"(?<![\da-z])(?P<seconds>\d{10})(?:\.?\d{3}|\.?\d{6})?(?![\da-z])", _FLAGS)
_FRIGATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)/(\d\d)/[^/]+/(\d\d)\.(\d\d)\.mp4$", re.ASCII)


def times_in_path(path: Path, is_video: bool) -> list[datetime]:
    """Every time that it could mean. There are several where the order of day, month and year is unclear."""
    path = path.absolute()
    if frigate := _FRIGATE.search(path.as_posix()):
        with suppress(ValueError):
            year, month, day, hour, minute, second = map(int, frigate.groups())
            return [datetime(year, month, day, hour, minute, second, tzinfo=UTC)]
    names = times_in_name(path.stem)
    days = _dates_in_folders(path)
    if confirmed := [each for each in names if each.date() in days]:
        return confirmed
    # A name such as 12.10.15-12.11.00 only looks like a date with a short year.
    is_sure = any(each.tzinfo or str(each.year) in path.stem for each in names)
    clock = None if is_sure else _time_alone(path.stem, is_video)
    return [datetime.combine(day, clock) for day in days] if clock and days else names


def times_in_name(name: str) -> list[datetime]:
    for found in _matches(_DATES_WITH_TIMES, name):
        # Four digits may well be a counter.
        clock = _time_of(found) if found["second"] or found["mark"] else None
        if clock and (days := _dates_of(found)):
            if name.startswith("PXL_"):
                clock = clock.replace(tzinfo=UTC)  # A Pixel names its files in UTC.
            return [datetime.combine(day, clock) for day in days]
    for found in _UNIX.finditer(name):
        if int(found["seconds"]) in UNIX_SECONDS:
            return [datetime.fromtimestamp(int(found["seconds"]), UTC)]
    return []


def _time_alone(name: str, is_video: bool) -> time | None:
    """For a file whose date is in its folder's name, as motionEye's is."""
    for found in _TIME_ALONE.finditer(name):
        # Six bare digits are a picture's number, and so are a video's if they count up from zero.
        is_a_counter = not found["mark"] and (not is_video or found["hour"] + found["minute"] < "0010")
        if found["second"] and not is_a_counter and (clock := _time_of(found)):
            return clock
    return None


def _dates_in_folders(path: Path) -> list[date]:
    """Of the nearest folder that has one. A date may also be three folders deep, as in 2026/05/01."""
    folders = path.parts[-1 - MOST_FOLDERS : -1]
    for depth in range(1, len(folders) + 1):
        for found in _matches(_DATES_ALONE, "/".join(folders[-depth:])):
            if days := _dates_of(found):
                return days
    return []


def _matches(patterns: list[re.Pattern[str]], text: str) -> Iterator[re.Match[str]]:
    for pattern in patterns:
        yield from pattern.finditer(text)


def _time_of(found: re.Match[str]) -> time | None:
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] in "Pp" else 0)
    try:
        zone = datetime.strptime(found["zone"].upper(), "%z").tzinfo if found["zone"] else None
        return time(hour, int(found["minute"]), int(found["second"] or 0), tzinfo=zone)
    except ValueError:
        return None


def _dates_of(found: re.Match[str]) -> list[date]:
    if "year" in found.groupdict():
        return _real_dates([(int(found["year"]), int(found["month"]), int(found["day"]))])
    first = int(found["first"])
    middle = int(found["middle"])
    last = int(found["last"])
    last_year = last if last >= 2000 else 2000 + last
    day_first = last_year, middle, first
    month_first = last_year, first, middle
    # With dots the month never comes first.
    orders = [day_first] if found["dot"] == "." else [day_first, month_first]
    if len(found["last"]) == 4:
        return _real_dates(orders)
    year_first = _likely_dates([(2000 + first, middle, last)])
    # Without marks the year comes first, unless it cannot.
    return year_first if year_first and not found["dot"] else sorted({*year_first, *_likely_dates(orders)})


def _likely_dates(orders: list[tuple[int, int, int]]) -> list[date]:
    """Nothing has been recorded in the years to come, and most long numbers would be such a date."""
    return _real_dates(
        [order for order in orders if EARLIEST_SHORT_YEAR <= order[0] <= date.today().year + 1]
    )


def _real_dates(orders: list[tuple[int, int, int]]) -> list[date]:
    dates = set()
    for year, month, day in orders:
        with suppress(ValueError):
            dates.add(date(year, month, day))
    return sorted(dates)
