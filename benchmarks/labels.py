"""How many objects get the right label from a real detector, and how many requests that takes.

labels.py SERVER_PYTHON PETS_FOLDER MOTORWAY_VIDEO [--model NAME] [--sheets DIR]

On PETS09, an object is a person if it mostly lies on one of the labelled ones. The motorway has no
labels, so all that moves there counts as a vehicle; --sheets saves the crops, to check that by eye.
"""

import argparse
import subprocess
from collections import Counter, defaultdict
from pathlib import Path

import cv2
import numpy as np

from ircur.adapters.labelling.crops import crop_around, identify
from ircur.adapters.labelling.options import DetectorOptions
from ircur.adapters.sources.files.video_file import VideoFile
from ircur.stream.engine import Engine
from ircur.stream.events.labels import Labels
from ircur.stream.events.views import shared_area
from ircur.stream.settings import Settings
from support.machine import ROOT, eventually, free_port, listening

VEHICLES = {"car", "truck", "bus", "motorcycle"}
TILE, ACROSS = 112, 14


def label_objects(video, options):
    """As the daemon does, with a detector that keeps up. Gives the labels, boxes by frame, and crops."""
    engine, labels, boxes, crops = Engine(Settings()), Labels(), defaultdict(dict), []
    for number, frame in enumerate(VideoFile(video, None).frames(), 1):
        result = engine.process(frame.image, frame.seconds)
        for each in result.objects:
            boxes[each.id][number] = each.box
        for each, image in labels.worth_asking(result, frame.image, None):
            crop = crop_around(image, each.box)
            found = identify(options, crop, ())
            labels.answer(each.id, found and found.label, False)
            crops.append((each.id, crop, found))
    return {identity: labels.of(identity).label for identity in boxes}, boxes, crops, number


def is_a_person(boxes, truth):
    def is_on_one(number, box):
        people = truth[truth[:, 0] == number, 2:6]
        return any(shared_area(box, each) > 0.5 * min(box[2] * box[3], each[2] * each[3]) for each in people)

    return np.mean([is_on_one(*each) for each in boxes.items()]) > 0.5


def sheet(crops):
    tiles = []
    for identity, (picture, box), found in sorted(crops, key=lambda each: each[0]):
        tile = cv2.resize(cv2.rectangle(picture.copy(), box, (0, 255, 255)), (TILE, TILE))
        tiles.append(cv2.putText(tile, f"{identity} {found and found.label}", (2, 12), 0, 0.45, (0, 0, 255)))
    tiles += [np.zeros_like(tiles[0])] * (-len(tiles) % ACROSS)
    return np.vstack([np.hstack(tiles[start : start + ACROSS]) for start in range(0, len(tiles), ACROSS)])


def measure(video, options, right_labels, truth, sheets):
    labels, boxes, crops, frames = label_objects(video, options)
    scored = [label for each, label in labels.items() if truth is None or is_a_person(boxes[each], truth)]
    right = sum(label in right_labels for label in scored)
    print(
        f"{video}: {right} of {len(scored)} objects have the right label ({right / len(scored):.0%}), "
        f"and {len(labels) - len(scored)} more lie on nothing that is labelled; "
        f"{len(crops)} requests for {frames} frames ({len(crops) / frames:.1%}); {dict(Counter(scored))}",
        flush=True,
    )
    if sheets:
        sheets.mkdir(parents=True, exist_ok=True)
        cv2.imwrite(str(sheets / f"{video.stem}.jpg"), sheet(crops))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="of an environment that can run the example server")
    parser.add_argument("pets", type=Path, help="a folder with input.mp4 and MOTChallenge's gt.txt")
    parser.add_argument("motorway", type=Path)
    parser.add_argument("--model", default="facebook/detr-resnet-50")
    parser.add_argument("--sheets", type=Path)
    args, port = parser.parse_args(), free_port()
    options = DetectorOptions(url=f"http://127.0.0.1:{port}/v1/vision/detection")
    command = [args.python, ROOT / "examples/detection_server.py", args.model, f"--port={port}"]
    with subprocess.Popen(command) as server:
        try:
            eventually(lambda: listening(port) or server.poll() is not None, 900)
            if server.poll() is not None:
                raise SystemExit("the detection server has not started; its error is above")
            truth = np.loadtxt(args.pets / "gt.txt", delimiter=",")
            measure(args.pets / "input.mp4", options, {"person"}, truth, args.sheets)
            measure(args.motorway, options, VEHICLES, None, args.sheets)
        finally:
            server.terminate()
