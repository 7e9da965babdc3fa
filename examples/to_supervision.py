"""Use supervision's zones, counters and annotators on our objects: python to_supervision.py VIDEO

It needs `pip install supervision`, which ircur itself does not.
"""

import sys

import numpy as np
import supervision as sv

import ircur


def to_detections(result):
    """One detection for each tracked object, with its id and its part of the mask."""
    boxes = np.array([each.box for each in result.objects], int).reshape(-1, 4)
    masks = np.zeros((len(boxes), *result.mask.shape), bool)
    for mask, (x, y, w, h) in zip(masks, boxes, strict=True):
        mask[y : y + h, x : x + w] = result.mask[y : y + h, x : x + w] == 255
    return sv.Detections(
        xyxy=sv.xywh_to_xyxy(boxes.astype(np.float32)),
        mask=masks,
        confidence=np.ones(len(boxes), np.float32),
        class_id=np.zeros(len(boxes), int),  # we know no classes, and annotators want one
        tracker_id=np.array([each.id for each in result.objects], int),
    )


if __name__ == "__main__":
    video = sv.VideoInfo.from_video_path(sys.argv[1])
    subtractor = ircur.Subtractor(fps=video.fps)
    line = sv.LineZone(sv.Point(video.width / 2, 0), sv.Point(video.width / 2, video.height))
    for frame in sv.get_video_frames_generator(sys.argv[1]):
        line.trigger(to_detections(subtractor.process(frame)))
    print(f"{line.in_count + line.out_count} crossed the middle")
