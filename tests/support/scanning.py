"""`ircur scan`, and what it has listed."""

import json
import os

import numpy as np

from support.daemon import ircur_command


def scan(folder, *arguments, status=0, zone="UTC"):
    """`zone` is the computer's."""
    done = ircur_command("scan", *arguments, "--json=events.json", cwd=folder, env=os.environ | {"TZ": zone})
    assert done.returncode == status, done.stderr
    return done, json.loads((folder / "events.json").read_text())["events"]


def times(events):
    return np.array([[event["start"], event["end"]] for event in events])
