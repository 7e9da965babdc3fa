"""Hand only what moves to a detector: python crops_to_detector.py [ENDPOINT]

The camera needs `publish_frames = true`, or `ircur run --publish-frames`. The demo's `street` has it.
"""

import asyncio
import sys

import ircur

MARGIN = 8  # pixels of context, which detectors like


def detect(crop, mask):
    """Put your own model here. This one names the object's strongest colour."""
    return ("blue", "green", "red")[crop[mask == 255].sum(axis=0).argmax()]


async def main():
    # With `newest`, a slow model skips frames instead of falling behind.
    async with ircur.subscribe(*sys.argv[1:2], frames=True, newest=True) as messages:
        async for message in messages:
            if message.kind == "frame" and message.mask is not None:
                for x, y, w, h in message.boxes:
                    area = (
                        slice(max(0, y - MARGIN), y + h + MARGIN),
                        slice(max(0, x - MARGIN), x + w + MARGIN),
                    )
                    label = await asyncio.to_thread(detect, message.image[area], message.mask[area])
                    print(f"{message.camera} frame {message.seq}: {label} at {x}, {y}")


asyncio.run(main())
