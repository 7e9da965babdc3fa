"""A file's packets, put on its timeline before anything decodes, skips or copies them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av
from av.video.stream import VideoStream

from ircur.adapters.media.packets import times_of
from ircur.adapters.sources.decoding import Packets, is_untimed
from ircur.adapters.sources.timeline import USUAL_FPS, Timeline

PROBED_PACKETS = 128  # A file's timing is judged by at most so many of its first packets.
PROBED_BYTES = 32 << 20  # The probe ends sooner if they take this much memory.
RUN_PACKETS = 32  # Packets are read ahead in runs of so many.
RUN_BYTES = 1 << 18  # A run ends sooner once it is larger than this.
MOST_FPS = 250  # No camera that watches a scene gives more frames in a second.
MOST_BRIEF_FPS = 100  # Nor does one give more than this rate in a file that lasts under a second.
# A gap between two packets is a break if it is longer than this, and than BREAK_STEPS usual steps.
BREAK_SECONDS = 1.0
BREAK_STEPS = 4
_TICK = Fraction(1, 1_000_000)


@dataclass(frozen=True)
class Timing:
    """What a file's first packets say of its times."""

    fps: float
    has_times: bool  # Its packets have times, if only made-up ones.
    is_retimed: bool  # Its own times are missing or cannot be right, so frames follow one another at `fps`.
    is_crammed: bool
    has_display_times: bool  # Without display times, only the decoder knows the order of B-frames.
    start: float  # This is the time of the first packet that a player would show.

    @classmethod
    def of(cls, stream: VideoStream, head: list[Any], given_fps: float | None) -> "Timing":
        head = [packet for packet in head if packet.size]
        shown = [times_of(packet)[0] for packet in head]
        known = [time for time in shown if time is not None]
        has_times = any(packet.pts is not None or packet.dts is not None for packet in head)
        untimed = is_untimed(stream) or not has_times
        steps = len(known) - 1
        span = max(known, default=0) - min(known, default=0)
        most_fps = MOST_BRIEF_FPS if span < 1 and len(head) < PROBED_PACKETS else MOST_FPS
        crammed = not untimed and steps > 1 and steps > max(most_fps, 2 * (given_fps or 0)) * span
        stated = stream.codec_context.framerate if untimed else stream.average_rate or stream.guessed_rate
        fps = float(stated) if stated and stated < 1000 and not crammed else None
        fps = (given_fps or fps if untimed else fps or given_fps) or USUAL_FPS
        retimed = untimed or crammed
        in_order = len(known) < len(shown) or known == sorted(known)
        visible = (time for packet, time in zip(head, shown, strict=True) if not packet.is_discard)
        start = 0.0 if retimed else min((time for time in visible if time is not None), default=0.0)
        reorders = stream.codec_context.has_b_frames
        return cls(fps, has_times, retimed, crammed, not (reorders and (retimed or in_order)), start)


def restamped(stream: VideoStream, packets: Packets, given_fps: float | None) -> tuple[Timing, Packets]:
    """Each packet gets both of its times, and those of decoding only ever rise."""
    head = list[Any]()
    size = 0
    try:
        while (
            len(head) < PROBED_PACKETS and size < PROBED_BYTES and (packet := next(packets, None)) is not None
        ):
            head.append(packet)
            size += packet.size
    except av.FFmpegError as error:
        packets = _failing(error)
    timing = Timing.of(stream, head, given_fps)
    _fill_first_times(head, 1 / timing.fps)
    return timing, _restamped(itertools.chain(_emptying(head), packets), timing)


def _restamped(packets: Packets, timing: Timing) -> Packets:
    timeline = Timeline()
    step = 1 / timing.fps
    before = None
    for packet, following in _with_the_next_two(packets):
        if packet.size:
            shown, own = (None, None) if timing.is_retimed else times_of(packet)
            lead = shown - own if timing.has_display_times and shown is not None and own is not None else 0
            times = [before, own, *(times_of(each)[1] for each in following), None, None]
            breaks = [_is_a_break(*pair, step) for pair in itertools.pairwise(times)]
            if breaks[0] and breaks[1] and not _is_a_break(before, times[2], step):
                own = None  # The time is a stray one, such as a flipped bit makes.
            if any(each.is_keyframe and breaks[1 + place] for place, each in enumerate(following)):
                # Where two recordings are joined, their continuity counters do not go on.
                packet.is_corrupt = False
            before = before if own is None else own
            decoded = timeline.place(own, step)
            packet.time_base = _TICK
            packet.duration = 0
            packet.pts = round((decoded + lead) / _TICK)
            packet.dts = round(decoded / _TICK)
        else:
            packet.time_base = _TICK  # The decoder's last frames take their time base from this packet.
        yield packet


def _is_a_break(before: float | None, after: float | None, step: float) -> bool:
    if before is None or after is None:
        return False
    return abs(after - before) > max(BREAK_SECONDS, BREAK_STEPS * step)


def _fill_first_times(head: list[Any], step: float) -> None:
    """Matroska has no times of decoding, and FFmpeg makes them up only from the first B-frame on."""
    for later, packet in itertools.pairwise(each for each in reversed(head) if each.size):
        if packet.dts is None and packet.pts is not None:
            known = packet.pts if later.dts is None else later.dts - max(1, round(step / packet.time_base))
            packet.dts = min(known, packet.pts)


def _with_the_next_two(packets: Packets) -> Iterator[tuple[Any, list[Any]]]:
    held: list[Any] = []
    try:
        for packet in packets:
            held.append(packet)
            if len(held) > 2:
                yield held.pop(0), held
        packets = iter(())
    except av.FFmpegError as error:
        # What came before the error is good.
        packets = _failing(error)
    while held:
        yield held.pop(0), held
    next(packets, None)


def read_ahead(packets: Packets) -> Packets:
    """A run of packets costs little more than one, whose code the decoder has pushed out of the caches."""
    run = list[Any]()
    size = 0
    try:
        for packet in packets:
            run.append(packet)
            size += packet.size
            if len(run) == RUN_PACKETS or size > RUN_BYTES:
                size = 0
                yield from _emptying(run)
    except av.FFmpegError as error:
        # What came before the error is good.
        packets = _failing(error)
    yield from _emptying(run)
    yield from packets


def _emptying(items: list[Any]) -> Packets:
    while items:
        yield items.pop(0)


def _failing(error: Exception) -> Packets:
    yield from ()
    raise error
