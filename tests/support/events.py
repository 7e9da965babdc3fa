"""The event pipeline without a detector, fed with times and results."""

import time

import ircur
from ircur.stream.events.options import EventOptions
from ircur.stream.events.pipeline import EventPipeline, Moment
from ircur.stream.frames.clock import Clock
from support.scenes import watch


def _context_of(event, moment):
    return {"time": moment.tick.time if event.happened_at is None else event.happened_at}


class Watcher:
    """It gives events as their messages."""

    def __init__(self, options):
        self.pipeline = EventPipeline(options, labeller=None, clock=time.monotonic, context_of=_context_of)
        self.configure = self.pipeline.configure
        self._clock = Clock()

    def update(self, seconds, result):
        moment = Moment(result.mask, result, self._clock.tick(seconds, fps=25))
        return [event.message() for event in self.pipeline.update(moment)]

    def endings(self):
        return [event.message() for event in self.pipeline.endings()]


def events_of(frames, *kinds, **options):
    """Return the events whose types begin with one of `kinds`. Each has `t`, the time when it was told."""
    settings = {name: value for name, value in options.items() if name in ircur.Settings.model_fields}
    run, watcher = watch(frames, **settings), Watcher(EventOptions(**options))
    events = [
        event | {"t": t}
        for t, result in zip(run.times, run.results, strict=True)
        for event in watcher.update(t, result)
    ]
    return [event for event in events + watcher.endings() if event["type"].startswith(kinds)]


def types(events):
    return [event["type"] for event in events]
