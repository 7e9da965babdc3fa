"""Checks discovery messages with Home Assistant's own schemas, in its own environment. They come on stdin."""

import importlib
import json
import sys

from homeassistant.components.mqtt import discovery
from homeassistant.util import slugify

messages = json.load(sys.stdin)
for topic, config in messages.items():
    # This release is older than that key, so its value is compared with the id that this release derives.
    entity_id = config.pop("default_entity_id")
    assert entity_id.partition(".")[2] == slugify(f"{config['device']['name']} {config['name']}"), entity_id
    platform = discovery.TOPIC_MATCHER.match(topic.removeprefix("homeassistant/"))["component"]
    accepted = importlib.import_module(f"homeassistant.components.mqtt.{platform}").DISCOVERY_SCHEMA(config)
    for ours, theirs in (
        (config, accepted),
        (config["device"], accepted["device"]),
        (config["origin"], accepted["origin"]),
    ):
        assert ours.keys() <= theirs.keys(), f"{topic} has unknown keys: {ours.keys() - theirs.keys()}"
assert len({config["unique_id"] for config in messages.values()}) == len(messages) > 0
print(f"Home Assistant accepts all {len(messages)} entities")
