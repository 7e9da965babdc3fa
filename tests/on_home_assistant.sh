#!/usr/bin/env bash
# on_home_assistant.sh PYTHON3.13: our discovery messages, through Home Assistant's own schemas.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=.venv-home-assistant
if [ ! -e $venv/ready ]; then
    "$1" -m venv $venv
    $venv/bin/pip install --quiet homeassistant==2025.4.4 paho-mqtt
    touch $venv/ready
fi
.venv/bin/python - <<'END' | $venv/bin/python -I tests/support/home_assistant.py
import json
from ircur.adapters.mqtt.home_assistant import discovery
from ircur.adapters.mqtt.topics import Topics

names, messages = ["porch", "Porch", "Haustür/#1 {{ x }}"], {}
for camera in "door", "pis:Küche +1":
    messages |= discovery(Topics("home/ircur", camera), "home/ircur/daemon.a.0", names, names, True)
print(json.dumps({topic: json.loads(payload) for topic, payload in messages.items()}))
END
