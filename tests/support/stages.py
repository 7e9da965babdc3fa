"""Stages that do less than the product's own. In a stage's place, one shows what that stage is worth."""

from functools import partial

import numpy as np

from ircur.stream.background.scene_change import SceneChange
from ircur.stream.background.tiles import Tiles
from ircur.stream.camera.motion import NO_MOVEMENT
from ircur.stream.camera.shake import Shake
from ircur.stream.foreground.blobs import BlobFinder
from ircur.stream.foreground.classifier import Classifier
from ircur.stream.objects.restless import RestlessMap
from ircur.stream.objects.tracks import Tracker
from ircur.stream.segmentation.absorbing import Absorber, Choice
from ircur.stream.segmentation.stages import Stages


class TilesThatNeverSleep(Tiles):
    def find(self, **_):
        pass


class UnnoticedShake(Shake):
    def estimate(self, *_):
        return NO_MOVEMENT


class UnnoticedSceneChange(SceneChange):
    def is_suspected(self, now):
        return False

    def is_poor(self, now, is_young):
        return False


class ClassifierWithoutVotes(Classifier):
    def _vote(self, frame, background):
        pass


class TrackerThatExpectsNothing(Tracker):
    def expected(self, seconds):
        return np.zeros_like(super().expected(seconds))


class TrackerThatClaimsNothingInPlace(Tracker):
    def claims(self, rest, now):
        return super().claims(np.inf, now)


class TrackerThatLearnsNoFalseTracks(Tracker):
    def update(self, *given):
        self.false_counts[:] = 0
        return super().update(*given)


class MapThatStaysEmpty(RestlessMap):
    def pass_time(self, seconds, noise):
        self.clear()


class AbsorberOfNothing(Absorber):
    def choose(self, *_, **__):
        return Choice(is_a_light=False, cells=np.zeros(0, np.int64))


WITHOUT = {
    "tile gating": Stages(tiles=TilesThatNeverSleep),
    "shake": Stages(shake=UnnoticedShake),
    "scene changes": Stages(scene_change=UnnoticedSceneChange),
    "voting": Stages(classifier=ClassifierWithoutVotes),
    "glaring": Stages(classifier=partial(Classifier, glaring_levels=np.inf)),
    "expectation": Stages(tracker=TrackerThatExpectsNothing),
    "sure cores": Stages(blob_finder=partial(BlobFinder, sure_belief=0.0)),
    "absorbing": Stages(absorber=AbsorberOfNothing),
    "absorbing in place": Stages(tracker=TrackerThatClaimsNothingInPlace),
    "restless places": Stages(restless_map=MapThatStaysEmpty),
    "track confirmation": Stages(tracker=TrackerThatLearnsNoFalseTracks),
}
