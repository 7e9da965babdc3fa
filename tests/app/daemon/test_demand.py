"""The daemon makes only the messages that someone has asked for, and loses nothing by that."""

import socket
import threading

import pytest
import zmq

from ircur.adapters.messaging import audience
from ircur.adapters.messaging.publisher import Demand, Publisher
from ircur.adapters.mqtt import home_assistant
from ircur.adapters.mqtt.options import MqttOptions
from ircur.adapters.mqtt.outlet import MqttOutlet
from ircur.adapters.sources.opening import source_for
from ircur.daemon import link
from ircur.daemon.worker.loop import Worker
from ircur.options import CameraOptions
from support.daemon import Daemon, Listener
from support.machine import eventually, free_port


def test_demand_follows_the_subscribers(monkeypatch):
    def becomes(door, yard):
        def demands():
            publisher.hear_subscribers()
            return publisher.demand_for("door"), publisher.demand_for("yard")

        eventually(lambda: demands() == (door, yard), explain=demands)

    monkeypatch.setattr(audience, "MOST_TOPICS", 5)
    endpoints = [f"tcp://127.0.0.1:{free_port()}" for _ in range(2)]
    publisher = Publisher(*endpoints, None, patient=False)
    with zmq.Context() as context, context.socket(zmq.SUB) as staying, context.socket(zmq.SUB) as leaving:
        for each in staying, leaving:
            each.connect(endpoints[0])
            each.subscribe("mask/door:pi/")
        for topic in "event/", "mask/yard2/", "fr":
            leaving.subscribe(topic)
        becomes(Demand(masks=True, frames=True), Demand(frames=True))
        leaving.close()
        becomes(Demand(masks=True), Demand())
        for number in range(5):
            staying.subscribe(f"other{number}")
        becomes(*[Demand(True, True, False)] * 2)
        staying.connect(endpoints[1])
        becomes(*[Demand(True, True, True)] * 2)
    publisher.close()


@pytest.mark.parametrize("demand", [Demand(), Demand(masks=True), Demand(frames=True, raw_masks=True)])
def test_a_worker_packs_only_what_is_wanted_and_reports_every_frame(clip, demand):
    options, (ours, theirs) = CameraOptions(source=str(clip), publish_frames=True), socket.socketpair()
    worker = Worker(link.Assignment("door", options, demand=demand), source_for(options), theirs)
    threading.Thread(target=worker.run, daemon=True).start()
    with ours, theirs, ours.makefile("rb") as file:
        reports = iter(lambda: link._unpacked(file.read(int.from_bytes(file.read(4)))), link.Ended())
        masks = [each for each in reports if isinstance(each, link.Mask)]
    assert [mask.header["seq"] for mask in masks] == list(range(50))
    assert tuple(any(getattr(mask, part) for mask in masks) for part in ("payload", "jpeg", "bits")) == demand
    assert [event["type"] for mask in masks for event in mask.events] == ["motion_start"]


def test_counts_go_on_without_a_subscriber_and_masks_return_with_one(tmp_path, clip):
    with Daemon(tmp_path, {"door": {"source": clip, "loop": True}}) as daemon:
        daemon.next_masks("door", 1, 60)
        daemon.unsubscribe()
        daemon.until(lambda: daemon.metric("frames_processed_total", camera="door") >= 15)
        with Listener(daemon.endpoint) as later:
            assert later.next_masks("door", 5)[0].mask.shape == (120, 160)
            later.assert_missed_nothing("door")


def test_discovery_is_built_only_when_a_cameras_places_change(monkeypatch):
    built, discovery = [], home_assistant.discovery
    monkeypatch.setattr(home_assistant, "discovery", lambda *given: built.append(1) or discovery(*given))
    outlet = MqttOutlet(MqttOptions(url=f"mqtt://127.0.0.1:{free_port()}"), "a", 0, print)
    for zones in {"porch": 0}, {"porch": 1}, {"porch": 0}, {"steps": 0}:
        outlet.describe("door", True, False, zones, {})
    configs = (f"homeassistant/binary_sensor/ircur_door/zone_{zone}/config" for zone in ("porch", "steps"))
    assert (len(built), *map(outlet.client.has, configs)) == (2, False, True)
