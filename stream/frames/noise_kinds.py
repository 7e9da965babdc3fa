"""The planes of `NoiseLevels`."""

NOISE_KINDS = 4
LUMA, MEAN_LUMA, COLOUR, UNREST = range(NOISE_KINDS)  # the last is luma's, with foreground left in
