"""How long a search takes among a million events, for every combination of its fields.

history.py [--events N] [--cameras N]
"""

import argparse
import itertools
import random
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from ircur.adapters.history.database import Database
from ircur.adapters.history.search import FIELDS, Search
from ircur.adapters.history.trimming import Limits
from ircur.daemon.link import stamp

DAYS, BATCH = 30, 10_000
LIMITS = Limits("benchmark", DAYS * 86_400, 1e9)
LABELS = [None, "person", "car", *(f"rare {number}" for number in range(9))]


def event_at(moment, cameras, rng):
    kind = rng.choice(["motion_start", "motion_end", "zone_enter", "zone_exit", "line_cross", "object_label"])
    event = {"camera": f"camera{rng.randrange(cameras)}", "type": kind, "received_at": moment, "seq": 1}
    if not kind.startswith("motion"):
        label = rng.choices(LABELS, [30, 30, 30, *[1] * 9])[0]
        event |= {"object": 1, "box": [100, 100, 50, 120], "label": label}
    event |= {place: f"{place}{rng.randrange(4)}" for place in ("zone", "line") if kind.startswith(place)}
    return event | stamp(moment)


def searches(start):
    """With common and with rare values. Some combinations match nothing, which is the hard case."""
    common = {"camera": "camera0", "type": "zone_enter", "zone": "zone0", "line": "line0", "label": "person"}
    rare = common | {"type": "motion_start", "label": "rare 8"}
    spans = [{}, {"before": start + 86_400}, {"after": start + 9 * 86_400, "before": start + 10 * 86_400}]
    for values, span, count in itertools.product((common, rare), spans, range(len(FIELDS) + 1)):
        for names in itertools.combinations(FIELDS, count):
            yield Search({name: [values[name]] for name in names}, **span)
    yield Search({"type": ["motion_start", "zone_enter", "zone_exit", "line_cross", "object_label"]})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--cameras", type=int, default=64)
    args, rng, start = parser.parse_args(), random.Random(0), time.time() - DAYS * 86_400
    with tempfile.TemporaryDirectory() as folder:
        database, began = Database(path := Path(folder, "history.sqlite"), LIMITS), time.perf_counter()
        for first in range(0, args.events, BATCH):
            with database.transaction():
                for number in range(first, min(first + BATCH, args.events)):
                    moment = start + number // 3 * 3 * DAYS * 86_400 / args.events  # three at a time
                    database.add(event_at(moment, args.cameras, rng), None)
        rate = args.events / (time.perf_counter() - began)
        print(f"{args.events:,} events take {path.stat().st_size / 1e6:.0f} MB; {rate:,.0f} written a second")
        spent = []
        for search in searches(start):
            began = time.perf_counter()
            database.search(search)
            spent.append((1e3 * (time.perf_counter() - began), search))
        slowest = max(spent, key=lambda each: each[0])
        median = np.median([milliseconds for milliseconds, _ in spent])
        print(f"{len(spent)} searches: {median:.1f} ms in the middle, {slowest[0]:.0f} ms for {slowest[1]}")
        search, seen = Search(limit=1000), []
        while search:
            page = database.search(search)
            seen += [event["id"] for event in page.events]
            search = page.next and replace(search, cursor=page.next)
        print(f"its pages give {len(seen):,} events, {len(set(seen)):,} of them different")
