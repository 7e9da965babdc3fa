"""What tampering asks of the detector, and what the detector keeps for it."""

from ircur.stream.camera.tampering import BLURRED, COVERED, MOVED, Tampering
from ircur.stream.detector import Detector
from ircur.stream.foreground.features import OBJECT
from ircur.stream.settings import Settings

QUIET, MUCH, NEARLY_ALL, STIRRING = 0.1, 0.35, 0.85, 0.015  # shares of the view
UNCHANGED_SECONDS = 3.0  # a younger model has already kept, or recalled, the scene before a change


def watch_the_view(tampering: Tampering, detector: Detector, settings: Settings, seconds: float) -> None:
    """After each frame. While little of the view changes, it cannot just have been spoiled."""
    tiles, background = detector.tiles, detector.background
    is_quiet = (
        len(tiles.blocks) < QUIET * background.shown.share * len(tiles.all_blocks)
        and not detector.life.is_warming_up
    )
    if settings.tamper_seconds is not None and tampering.is_due(seconds, is_quiet):
        frame, excused = (
            detector.reduced.planes,
            {COVERED, MOVED} if _has_a_visitor(detector, tampering) else set(),
        )
        if background.aligner.shifted or background.is_passing:
            excused.add(BLURRED)
        usual = background.planes.reshape(frame.shape)
        tampering.check(frame, usual, excused, settings.ptz, settings.tamper_seconds)
    if bool(tampering.suspected) != detector.kept_scenes.is_locked:
        _keep_the_view(detector, bool(tampering.suspected))


def _has_a_visitor(detector: Detector, tampering: Tampering) -> bool:
    """Someone hides much of the view. If it is nearly all, they must stir, as a cloth does not."""
    shown = detector.background.shown
    hidden = shown.share_under(detector.update_mask)
    if hidden <= MUCH:
        return False
    # A cover that is as bright as the scene is only partly in the mask, but it leaves no detail.
    if hidden <= NEARLY_ALL and not tampering.is_blank(detector.reduced.planes):
        return True
    memory = detector.classifier.memory
    return shown.share_under((memory.labels == OBJECT) & (memory.still < 1)) > STIRRING


def _keep_the_view(detector: Detector, is_spoiled: bool) -> None:
    """While the camera is tampered with, its scene is kept, to serve again as soon as it is back."""
    if detector.life.age > UNCHANGED_SECONDS or not detector.life.relearning:
        if is_spoiled:
            detector.kept_scenes.keep(detector.scene())
        else:
            detector.recall_a_scene()
    detector.kept_scenes.is_locked = is_spoiled
