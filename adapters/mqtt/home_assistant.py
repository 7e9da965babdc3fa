"""Home Assistant's discovery: one retained message for each entity, so that each can be removed alone."""

import hashlib
import json
import re
from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

from slugify import slugify

from ircur.adapters.mqtt.topics import Topics
from ircur.adapters.strict_json import parse_json
from ircur.stream.events.lines import DIRECTIONS

ROOT = "homeassistant"
STATUS_TOPIC = f"{ROOT}/status"
CONFIG_TOPICS = f"{ROOT}/+/+/+/config"
_ORIGIN = {"name": "ircur-stream", "sw_version": version("ircur-stream")}


def _identifier(name: str) -> str:
    """Of the few characters allowed. Names that differ in others, or in case, stay apart by a digest."""
    plain = re.sub(r"[^a-z0-9]+", "_", name.lower())[:40]
    return (
        plain
        if re.fullmatch("[a-z0-9]{1,40}", name)
        else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
    )


def discovery(
    topics: Topics, daemon_topic: str, zones: Iterable[str], lines: Iterable[str], snapshots: bool
) -> dict[str, bytes]:
    device = f"{_identifier(topics.prefix)}_{_identifier(topics.camera)}"
    common = {
        "device": {
            "identifiers": [device],
            "name": topics.camera,
            "manufacturer": "ircur-stream",
            "model": "Camera",
        },
        "origin": _ORIGIN,
        "availability": [{"topic": daemon_topic}, {"topic": topics.available}],
        "availability_mode": "all",
    }
    entities: list[tuple[str, str, dict[str, Any]]] = [
        (
            "binary_sensor",
            "motion",
            {"name": "Motion", "device_class": "motion", "state_topic": topics.motion},
        ),
        (
            "binary_sensor",
            "tampering",
            {"name": "Tampering", "device_class": "tamper", "state_topic": topics.tampering},
        ),
        (
            "binary_sensor",
            "abandoned",
            {"name": "Abandoned object", "device_class": "problem", "state_topic": topics.abandoned},
        ),
    ]
    for zone in zones:
        entity = {"name": zone, "device_class": "occupancy", "state_topic": topics.zone(zone)}
        entities.append(("binary_sensor", f"zone_{_identifier(zone)}", entity))
    for line, way in ((line, way) for line in lines for way in DIRECTIONS):
        entity = {
            "name": f"{line} {way}",
            "state_class": "total_increasing",
            "state_topic": topics.line(line, way),
        }
        entities.append(("sensor", f"line_{_identifier(line)}_{way}", entity))
    if snapshots:
        entity = {"name": "Snapshot", "content_type": "image/jpeg", "image_topic": topics.snapshot}
        entities.append(("image", "snapshot", entity))
    configs = {}
    for platform, key, entity in entities:
        # Home Assistant would derive the same id, but with the device's area before it.
        slug = slugify(f"{topics.camera} {entity['name']}", separator="_") or "unknown"
        ids = {"unique_id": f"{device}_{key}", "default_entity_id": f"{platform}.{slug}"}
        configs[f"{ROOT}/{platform}/{device}/{key}/config"] = json.dumps(entity | ids | common).encode()
    return configs


def read_discovery(payload: bytes) -> tuple[str, str, str] | None:
    """If an ircur daemon wrote it: that daemon's topic, the camera's name and the state's topic."""
    try:
        config = parse_json(payload)
        found = (
            config["availability"][0]["topic"],
            config["device"]["name"],
            config.get("state_topic") or config["image_topic"],
        )
        is_ours = config["origin"]["name"] == _ORIGIN["name"] and all(isinstance(each, str) for each in found)
    except (ValueError, LookupError, TypeError):
        return None
    return found if is_ours else None
