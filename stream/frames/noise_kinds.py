"""The planes of `NoiseLevels`. Each holds the usual size of one kind of difference from the background."""

LUMA = 0
MEAN_LUMA = 1  # This is the difference in the mean of a cell and its four neighbours.
COLOUR = 2
UNREST = 3  # This is the difference in luma too, but with the foreground left in.
NOISE_KINDS = 4
