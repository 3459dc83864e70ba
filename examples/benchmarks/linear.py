"""The Bayesian solve against PyLops' PrestackInversion: 20,000 locations, 500 samples, 3 angles."""

import numpy as np
from pylops.avo.prestack import PrestackInversion
from timing import headings, row, size, timed

from invframe import Inversion, Wavelet
from invframe.objectives import L2, Misfit
from invframe.operators import AVO, seismic_operator
from invframe.optimizers import Direct
from invframe.priors import Gaussian
from invframe.properties import ELASTIC, vs_over_vp
from invframe.synthetic import gaussian_noise, make_earth, relative_errors

ANGLES = np.array([8.0, 20, 32])
INTERVAL = 0.002
SAMPLES = size(500, 100)
WAVELET = Wavelet.ricker(30, INTERVAL)
SIGNAL_TO_NOISE = 4
# One line of so many traces is repeated, each time with other noise.
LINE = 200
REPEATS = size(100, 1)
WELLS = [40, 160]


def repeated(cube):
    return np.tile(cube[0].astype(np.float32), (REPEATS, 1, 1))


earth = make_earth((1, LINE), SAMPLES)
truth = repeated(earth.model)
background = repeated(earth.background())
clean = repeated(earth.seismic([WAVELET] * 3, ANGLES))
data = clean + gaussian_noise(clean, SIGNAL_TO_NOISE).astype(np.float32)
trend = vs_over_vp(background).mean(axis=0)


def error(model):
    errors = relative_errors(model[:LINE], truth[:LINE], background[:LINE])
    return np.mean([errors[name] for name in ELASTIC])


def ours(gathers, by_location=False):
    avo = AVO(ANGLES, SAMPLES, trend)
    if by_location:
        avo = avo.by_location(vs_over_vp(background))
    inversion = Inversion(
        seismic_operator(WAVELET, avo),
        Misfit(L2(), weights=SIGNAL_TO_NOISE / clean[:LINE].std()),
        Direct(std=False, tolerance=0.02),
        Gaussian.from_wells(background, truth[WELLS] - background[WELLS], INTERVAL),
    )
    return inversion.run(gathers).model


def theirs(count, damping):
    gathers = np.ascontiguousarray(data[:count].T)
    start = np.ascontiguousarray(background[:count].T)
    model = PrestackInversion(
        gathers, ANGLES, WAVELET.amplitudes, m0=start, explicit=True, epsI=damping, vsvp=trend
    )
    return model.T


dampings = size((0.01, 0.03, 0.1, 0.3), (0.1,))
best_damping = min(dampings, key=lambda damping: error(theirs(LINE, damping)))
first_live = np.arange(len(data)) % 60
muted = data.copy()
muted[:, 2][np.arange(SAMPLES) < first_live[:, None]] = np.nan

peer_seconds, peer_model = timed(theirs, len(data), best_damping)
runs = {
    "PyLops, damping tuned on the truth": (peer_seconds, peer_model),
    "invframe": timed(ours, data),
    "invframe, own Vs/Vp and mute at each location": timed(ours, muted, by_location=True),
}
headings("", ("µs each", "speed-up", "error"))
for name, (seconds, model) in runs.items():
    row(name, [1e6 * seconds / len(data), peer_seconds / seconds, error(model)], digits=2)
