"""DeepStack's API, which CodeProject.AI also serves. No message repeats the URL, the key or the reply."""

import asyncio
import ssl
from functools import cache
from typing import Any, NamedTuple

from ircur.adapters.labelling.options import DetectorOptions
from ircur.adapters.strict_json import parse_json
from ircur.adapters.webhook import as_written, headers_for, unreachable
from ircur.stream.events.options import LONGEST_NAME
from ircur.stream.frames.checking import MAX_SIDE

TIMEOUT_SECONDS = 10.0  # This bounds a whole request, so that a reply that trickles ends too.
MOST_REPLY_BYTES = 256 << 10  # A prediction takes about 100 bytes.
_ADVICE = {
    401: "its api_key",
    403: "that its detection API is switched on (DeepStack: VISION-DETECTION=True)",
}
_CORNERS = "x_min", "y_min", "x_max", "y_max"


class DetectorError(Exception):
    """Its message follows the words "the detector"."""


class Prediction(NamedTuple):
    label: str
    confidence: float
    box: list[int]


def detect(options: DetectorOptions, jpeg: bytes) -> list[Prediction]:
    """The predictions that are sure enough. It blocks, so it is not for an event loop's thread.

    Raises DetectorError.
    """
    status, body = asyncio.run(_post(options, jpeg))
    if status != 200:
        advice = _ADVICE.get(status, "its log" if status >= 500 else "the URL's path")
        raise DetectorError(f"answers with status {status}; check {advice}")
    return [each for each in predictions_in(body) if each.confidence >= options.min_confidence]


def predictions_in(body: bytes) -> list[Prediction]:
    """Raises DetectorError."""
    if len(body) > MOST_REPLY_BYTES:
        raise DetectorError(f"gives a reply of over {MOST_REPLY_BYTES >> 10} kB; check the URL's path")
    try:
        reply = parse_json(body)
        if _tells_of_an_error(reply):
            raise DetectorError("says that it has failed; check its log, and its api_key")
        if not isinstance(listed := reply["predictions"], list):
            raise TypeError
        return [_prediction(each) for each in listed]
    except (ValueError, LookupError, TypeError, AttributeError):
        raise DetectorError("gives no predictions in DeepStack's form; check the URL's path") from None


def _tells_of_an_error(reply: Any) -> bool:
    """Servers say so in several ways, with status 200 and often beside an empty list of predictions."""
    has_failed = str(reply.get("success", True)).lower() in ("false", "0")
    code = reply.get("code")
    return has_failed or bool(reply.get("error")) or (isinstance(code, int) and code >= 400)


def _prediction(fields: Any) -> Prediction:
    text = fields["label"].strip()[:LONGEST_NAME]
    label = "".join(letter if letter.isprintable() else " " for letter in text).strip()
    left, top, right, bottom = corners = [round(fields[corner]) for corner in _CORNERS]
    if not (label and 0 <= fields["confidence"] <= 1 and max(map(abs, corners)) <= MAX_SIDE):
        raise ValueError
    return Prediction(label, float(fields["confidence"]), [left, top, right - left, bottom - top])


async def _post(options: DetectorOptions, jpeg: bytes) -> tuple[int, bytes]:
    """The reply's status and its body, which is cut off once it is too long. Raises DetectorError."""
    import aiohttp  # A worker without a detector does not load it.

    form = aiohttp.FormData()
    form.add_field("image", jpeg, filename="crop.jpg", content_type="image/jpeg")
    # Without these, the server's own limit would apply. CodeProject.AI's .NET module reads the second.
    form.add_field("min_confidence", str(options.min_confidence))
    form.add_field("minConfidence", str(options.min_confidence))
    if options.api_key:
        form.add_field("api_key", options.api_key.get_secret_value())
    url = as_written(options.url)
    try:
        async with (
            asyncio.timeout(TIMEOUT_SECONDS),
            # A compressed reply could unpack to any size.
            aiohttp.ClientSession(auto_decompress=False) as session,
            session.post(
                url,
                data=form,
                headers=headers_for(options.url) | {"Accept-Encoding": "identity"},
                allow_redirects=False,
                ssl=_tls_context() if url.scheme == "https" else True,
            ) as reply,
        ):
            body = bytearray()
            async for chunk in reply.content.iter_any():
                body += chunk
                if len(body) > MOST_REPLY_BYTES:
                    break
            return reply.status, bytes(body)
    except (aiohttp.ClientResponseError, aiohttp.ClientPayloadError, aiohttp.http.HttpProcessingError):
        raise DetectorError("does not answer in HTTP; check its port, and http:// or https://") from None
    except (aiohttp.ClientError, OSError, ValueError) as error:
        cause = getattr(error, "os_error", error)
        raise DetectorError(unreachable(cause, TIMEOUT_SECONDS)) from None


@cache
def _tls_context() -> ssl.SSLContext:
    return ssl.create_default_context()
