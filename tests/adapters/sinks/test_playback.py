import numpy as np
import pytest

from ircur.adapters.sinks.playback import Playback
from ircur.adapters.sources.source import Frame
from ircur.adapters.sources.timeline import LiveTimeline, Timeline

CLOCKS = {
    "true": lambda t: t,
    "absent": lambda t: None,
    "late": lambda t: t or None,
    "stuck": lambda t: 7,
    "backwards": lambda t: -t,
    "jumping": lambda t: t + 9000 * (t > 2) - 20_000 * (t > 4),
}
WRONG_RATES = {"slow": lambda t: t / 100, "fast": lambda t: 3 * t}


@pytest.mark.parametrize(
    ("name", "live"), [(name, False) for name in CLOCKS] + [(name, True) for name in CLOCKS | WRONG_RATES]
)
def test_five_seconds_play_in_five_seconds(name, live):
    playback, clock = Playback(live), (CLOCKS | WRONG_RATES)[name]
    frames = [Frame(None, clock(t), arrival=1000 + t * live) for t in np.arange(51) / 10]
    timeline = LiveTimeline() if live else Timeline()
    for frame in frames:
        frame.seconds = timeline.place(frame.source_time, frame.arrival if live else 0.1)
    times = [playback.seconds(frame, 0.1) for frame in frames]
    assert times == sorted(times)
    assert times[-1] == pytest.approx(5, abs=0.41 if name in WRONG_RATES else 1e-6)
