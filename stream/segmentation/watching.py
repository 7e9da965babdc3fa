"""When the view is checked for tampering, and what else may explain a spoiled view."""

from ircur.stream.camera.tampering import BLURRED, COVERED, MOVED, Tampering
from ircur.stream.foreground.labels import OBJECT
from ircur.stream.segmentation.segmenter import Segmenter
from ircur.stream.settings import Settings

# Each of these is a share of the view.
QUIET = 0.1  # While less than this changes, the view cannot just have been spoiled.
MUCH = 0.35  # An object that hides more than this may be taken for a cover.
NEARLY_ALL = 0.85  # One that hides more than this must stir, as a cloth does not, ...
STIRRING = 0.015  # ... in this much of the view.
STIRRING_SECONDS = 1.0  # A cell stirs if it has changed within so long.


def watch_the_view(tampering: Tampering, segmenter: Segmenter, settings: Settings, seconds: float) -> None:
    """Call it after each frame."""
    if settings.tamper_seconds is not None and tampering.is_due(seconds, _is_quiet(segmenter)):
        excused = {COVERED, MOVED} if _has_a_visitor(segmenter, tampering) else set()
        if segmenter.camera.is_moving:
            excused.add(BLURRED)
        frame = segmenter.frame.planes
        background = segmenter.background.planes.reshape(frame.shape)
        tampering.check(frame, background, excused, may_move=settings.ptz, patience=settings.tamper_seconds)
    segmenter.scenes.note_tampering(bool(tampering.suspected), segmenter.roi)


def _is_quiet(segmenter: Segmenter) -> bool:
    tiles = segmenter.tiles
    most_blocks = QUIET * segmenter.background.shown.share * len(tiles.all_blocks)
    return len(tiles.blocks) < most_blocks and not segmenter.scenes.is_warming_up


def _has_a_visitor(segmenter: Segmenter, tampering: Tampering) -> bool:
    """Whether it is someone who hides much of the view."""
    shown = segmenter.background.shown
    hidden = shown.share_under(segmenter.update_mask)
    if hidden <= MUCH:
        return False
    # A cover that is as bright as the scene is only partly in the mask, but it leaves no detail.
    if hidden <= NEARLY_ALL and not tampering.is_blank(segmenter.frame.planes):
        return True
    verdict = segmenter.classifier.verdict
    return shown.share_under((verdict.labels == OBJECT) & (verdict.still < STIRRING_SECONDS)) > STIRRING
