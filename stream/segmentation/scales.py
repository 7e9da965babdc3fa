"""How the settings and the state of the model set the scale of the classifier's evidence."""

from ircur.stream.foreground.features import Scales
from ircur.stream.frames.layout import USUAL_MIN_AREA
from ircur.stream.settings import Settings

FULL_CONTRAST = 100.0  # In a scene with fewer grey levels than this, dark or hazy, each counts for more, ...
LEAST_UNIT = 0.5  # ... up to twice as much.
SENSITIVITY_LOGITS = 5.0  # The bias spans so many logits over the range of `sensitivity`.
CAUTION_LOGITS = 6.0  # It is so much lower before any noise is learned, when leaves look like objects.
SPECK_LOGITS = 1.0  # It is so much higher for a `min_area` under the usual one.
UNSURE_SAMPLES = 15  # Young noise is measured too low. After so many samples it still counts half again.


def unit_of(settings: Settings, contrast: float) -> float:
    """Return the grey level that differences count in."""
    return _leniency(settings) * min(max(contrast / FULL_CONTRAST, LEAST_UNIT), 1.0)


def scales_of(settings: Settings, contrast: float, noise_samples: int, noise_factor: float) -> Scales:
    """`noise_factor` is this frame's noise over the usual noise."""
    unsureness = 1 + UNSURE_SAMPLES / (noise_samples + UNSURE_SAMPLES)
    logit_bias = SENSITIVITY_LOGITS * (settings.sensitivity - 0.5) - CAUTION_LOGITS / (noise_samples + 1)
    if settings.min_area < USUAL_MIN_AREA:
        logit_bias += SPECK_LOGITS
    return Scales(
        unit=unit_of(settings, contrast),
        noise=_leniency(settings) ** 0.5 * noise_factor * unsureness,
        logit_bias=float(logit_bias),
    )


def _leniency(settings: Settings) -> float:
    """This goes from 2 at a sensitivity of 0, to a half at a sensitivity of 1."""
    return float(2 ** (1 - 2 * settings.sensitivity))
