"""What makes each stage that can be replaced. Training and the benchmarks put others in their places."""

from collections.abc import Callable
from dataclasses import dataclass

from ircur.stream.background.scene_change import SceneChange
from ircur.stream.background.tiles import Tiles
from ircur.stream.camera.motion import MotionEstimator
from ircur.stream.camera.shake import Shake
from ircur.stream.foreground.blobs import BlobFinder
from ircur.stream.foreground.classifier import Classifier
from ircur.stream.frames.arrays import Blocks
from ircur.stream.frames.layout import Layout
from ircur.stream.objects.restless import RestlessMap
from ircur.stream.objects.tracks import Tracker
from ircur.stream.segmentation.absorbing import Absorber
from ircur.stream.state.model_state import ModelState


@dataclass(frozen=True)
class Stages:
    shake: Callable[[ModelState], MotionEstimator] = Shake
    tiles: Callable[[Layout], Tiles] = Tiles
    scene_change: Callable[[ModelState], SceneChange] = SceneChange
    classifier: Callable[[ModelState, Blocks], Classifier] = Classifier
    blob_finder: Callable[[Layout], BlobFinder] = BlobFinder
    restless_map: Callable[[ModelState], RestlessMap] = RestlessMap
    tracker: Callable[[ModelState, RestlessMap], Tracker] = Tracker
    absorber: Callable[[ModelState], Absorber] = Absorber


USUAL_STAGES = Stages()
