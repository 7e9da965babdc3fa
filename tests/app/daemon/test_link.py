import asyncio
import random

import pytest

from ircur.daemon import link
from ircur.stream.engine import Figures


def mask(payload):
    figures = Figures(2, 0.1, None, True)
    return link.Mask({"seq": 1}, payload, b"", None, [], [], None, 1.0, 1.1, 0.002, 0.0, {"a": 1}, 3, figures)


@pytest.mark.parametrize("most_bytes", [3, 1000, 1 << 22])
def test_reports_arrive_whole_however_the_socket_cuts_them(most_bytes):
    rng, heard = random.Random(0), []
    sent = [mask(b""), link.Pulse(0.5), mask(rng.randbytes(200_000)), link.Ended(), mask(b"x" * 65_000)]

    async def feed(data):
        end = link.HubEnd(heard.append)
        while data:
            room = end.get_buffer(-1)
            count = min(rng.randint(1, most_bytes), len(room), len(data))
            room[:count], data = data[:count], data[count:]
            end.buffer_updated(count)

    asyncio.run(feed(memoryview(b"".join(map(link.packed, sent)))))
    assert heard == sent
    assert heard[0].figures.scene_changed
