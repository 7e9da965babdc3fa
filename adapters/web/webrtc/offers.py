"""What an SDP offer must hold, and what of it we act on."""

import re

from aiortc.codecs import CODECS
from aiortc.rtcpeerconnection import find_common_codecs
from aiortc.sdp import SessionDescription

from ircur.adapters.addresses import is_loopback
from ircur.adapters.web.replies import Refusal

MOST_SECTIONS = 4
MOST_CANDIDATES = 64


def checked_offer(offer: str, direction: str, loopback: bool) -> str:
    """`direction` is what the other side must do with video: sendonly or recvonly."""
    if not offer.startswith("v=0"):
        raise Refusal(400, "the body is no SDP offer: it must begin with v=0")
    try:
        sections = SessionDescription.parse(offer).media
        videos = [section for section in sections if section.kind == "video"]
        codecs = [
            codec for video in videos for codec in find_common_codecs(CODECS["video"], video.rtp.codecs)
        ]
    except (ValueError, AssertionError, LookupError, TypeError, AttributeError, StopIteration):
        raise Refusal(400, "the offer has a line that is not valid SDP") from None
    if len(videos) != 1 or len(sections) > MOST_SECTIONS:
        raise Refusal(400, f"the offer must have one video section, and at most {MOST_SECTIONS} in all")
    if videos[0].direction not in (direction, "sendrecv", None):
        raise Refusal(400, f"the offer's video must be {direction} or sendrecv")
    if not codecs:
        raise Refusal(
            400,
            "the offer's video must include VP8, or H.264 (Baseline, Main or High) with packetization-mode=1",
        )
    return _with_usable_candidates(offer, loopback)


def _with_usable_candidates(offer: str, loopback: bool) -> str:
    """Names would be looked up by multicast, and a private daemon sends nothing off this machine.

    A peer with no candidate left still connects: we learn its address from its own checks, as long as
    the list is not marked complete.
    """
    lines = []
    count = 0
    for line in offer.splitlines():
        if line.startswith("a=candidate:"):
            host = "".join(line.split()[4:5])
            count = count + 1
            if (
                count > MOST_CANDIDATES
                or not re.fullmatch(r"[\d.]+|[\da-fA-F]*:[\da-fA-F:.]*", host)
                or (loopback and not is_loopback(host))
            ):
                continue
        if line and line != "a=end-of-candidates":
            lines.append(line)
    return "\r\n".join([*lines, ""])
