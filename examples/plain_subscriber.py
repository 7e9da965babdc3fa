"""Masks with only pyzmq and NumPy: python plain_subscriber.py [ENDPOINT]"""

import json
import sys

import numpy as np
import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5556")
socket.subscribe("mask/")  # or "mask/door/" for one camera
socket.subscribe("event/")

while True:
    topic, text, payload = socket.recv_multipart()
    header = json.loads(text)
    if header.get("type") == "stream_end" and header["last"]:
        break
    if topic.startswith(b"mask/") and header["encoding"] == "packbits":
        height, width = header["height"], header["width"]
        mask = np.unpackbits(np.frombuffer(payload, np.uint8), count=height * width).reshape(height, width)
        print(f"{header['camera']} frame {header['seq']}: {mask.sum()} foreground pixels")
