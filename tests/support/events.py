"""The event pipeline without a detector, fed with times and results."""

import time

from ircur.stream.events.pipeline import EventPipeline, Moment
from ircur.stream.frames.clock import Clock


class Watcher:
    """It gives events as their messages."""

    def __init__(self, options):
        self.pipeline = EventPipeline(options, labeller=None, clock=time.monotonic, context_of=lambda *_: {})
        self.configure = self.pipeline.configure
        self._clock = Clock()

    def update(self, seconds, result):
        moment = Moment(result.mask, result, self._clock.tick(seconds, fps=25))
        return [event.message() for event in self.pipeline.update(moment)]

    def endings(self):
        return [event.message() for event in self.pipeline.endings()]
