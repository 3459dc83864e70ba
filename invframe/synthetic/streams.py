"""The keys of the random streams. Each use has its own, so a flaw changes no earth and no noise."""

GAUSSIAN_NOISE = 1
BAND_LIMITED_NOISE = 2
SPIKY_NOISE = 3
SPIKES = 4
EARTH = 5
MOVEOUT = 11
GAIN = 12
DRIFT = 13
