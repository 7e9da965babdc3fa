"""Any object detector from Hugging Face, behind DeepStack's API. It asks for no key, so keep it on loopback.

pip install aiohttp pillow timm torch transformers
python detection_server.py facebook/detr-resnet-50
"""

import argparse
import io

from aiohttp import web
from PIL import Image
from transformers import pipeline

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("model", help="its name on the hub, or its folder")
parser.add_argument("--port", type=int, default=32168)
parser.add_argument("--side", type=int, default=400, help="pixels that a crop is scaled to; more is slower")
args = parser.parse_args()
detector = pipeline("object-detection", args.model)
detector.image_processor.size = {"shortest_edge": args.side, "longest_edge": 2 * args.side}


async def detect(request):
    try:
        form = await request.post()
        image = Image.open(io.BytesIO(form["image"].file.read())).convert("RGB")
        found = detector(image, threshold=float(form.get("min_confidence", 0.4)))
    except (KeyError, AttributeError, OSError, ValueError):
        return web.json_response({"success": False, "error": "post a picture as `image`"}, status=400)
    predictions = [
        {"label": each["label"], "confidence": each["score"]}
        | {f"{corner[0]}_{corner[1:]}": pixel for corner, pixel in each["box"].items()}
        for each in found
    ]
    return web.json_response({"success": True, "predictions": predictions})


application = web.Application(client_max_size=16 << 20)
application.router.add_post("/v1/vision/detection", detect)
web.run_app(application, host="127.0.0.1", port=args.port)
