"""The events of a lone picture. It has boxes but no objects, so each box stands for one."""

from ircur.stream.engine import Result
from ircur.stream.events.footing import foot_of_a_box
from ircur.stream.events.labeller import FAILED, Answer, Image, Labeller
from ircur.stream.events.options import EventOptions
from ircur.stream.events.types import Box, ObjectEvent, ObjectLabel, ZoneEnter
from ircur.stream.events.views import size_of
from ircur.stream.events.zones import Zones

MOST_LABELLED = 8  # So many of a picture's boxes, the largest, are shown to the detector.


class StillEvents:
    def __init__(self, options: EventOptions, labeller: Labeller | None) -> None:
        """The labeller must answer before it returns."""
        self._zones = Zones(options.zones)
        self._anchor = options.anchor
        self._wanted = options.labels
        self._labeller = labeller

    def of(self, picture: Image, result: Result) -> list[ObjectEvent]:
        """Each event's `object` is the place of its box in the result."""
        largest = sorted(result.boxes, key=lambda box: box[2] * box[3])[-MOST_LABELLED:]
        events: list[ObjectEvent] = []
        for place, box in enumerate(result.boxes):
            label, confidence, is_unknown = self._answer(picture, box) if box in largest else FAILED
            if label is not None:
                events.append(
                    ObjectLabel(object=place, box=box, label=label, confidence=round(confidence, 3))
                )
            # As in a video, what the detector could not be asked about is wanted.
            if is_unknown or not self._wanted or (label and label.casefold() in self._wanted):
                zones = self._zones.around(foot_of_a_box(box, self._anchor), size_of(result))
                events += [ZoneEnter(object=place, box=box, label=label, zone=zone) for zone in zones]
        return events

    def _answer(self, picture: Image, box: Box) -> Answer:
        answers = [FAILED]
        if self._labeller is not None:
            self._labeller(picture, box, self._wanted, answers.append)
        return answers[-1]
