"""The Bayesian solve against PyLops' PrestackInversion: 20,000 locations, 500 samples, 3 angles."""

import numpy as np
from pylops.avo.prestack import PrestackInversion
from timing import row, size, timed

from invframe import Inversion, Wavelet
from invframe.objectives import L2, Misfit
from invframe.operators import AVO, seismic_operator
from invframe.optimizers import Direct
from invframe.priors import Gaussian
from invframe.properties import ELASTIC, vs_over_vp
from invframe.synthetic import gaussian_noise, make_earth, relative_errors

ANGLES, SAMPLES, REPEATS, WAVELET = (
    np.array([8.0, 20, 32]),
    size(500, 100),
    size(100, 1),
    Wavelet.ricker(30, 0.002),
)
earth = make_earth((1, 200), SAMPLES)
clean, truth, background = (
    np.tile(x[0].astype(np.float32), (REPEATS, 1, 1))
    for x in (earth.seismic([WAVELET] * 3, ANGLES), earth.model, earth.background())
)
data = clean + gaussian_noise(clean, 4).astype(np.float32)
trend = vs_over_vp(background).mean(axis=0)


def error(model):
    errors = relative_errors(model[:200], truth[:200], background[:200])
    return np.mean([errors[name] for name in ELASTIC])


def ours(gathers, by_location=False):
    avo = AVO(ANGLES, SAMPLES, trend)
    operator = seismic_operator(
        WAVELET, avo.by_location(vs_over_vp(background)) if by_location else avo
    )
    prior = Gaussian.from_wells(background, (truth[[40, 160]] - background[[40, 160]]), 0.002)
    optimizer = Direct(std=False, tolerance=0.02)
    return (
        Inversion(operator, Misfit(L2(), 4 / clean[:200].std()), optimizer, prior)
        .run(gathers)
        .model
    )


def theirs(count, damping):
    gathers, start = (np.ascontiguousarray(x[:count].T) for x in (data, background))
    options = {"m0": start, "explicit": True, "epsI": damping, "vsvp": trend}
    return PrestackInversion(gathers, ANGLES, WAVELET.amplitudes, **options).T


best = min(size((0.01, 0.03, 0.1, 0.3), (0.1,)), key=lambda damping: error(theirs(200, damping)))
muted = data.copy()
muted[:, 2][np.arange(SAMPLES) < np.arange(len(data))[:, None] % 60] = np.nan
runs = {
    "PyLops, damping tuned on the truth": timed(theirs, len(data), best),
    "invframe": timed(ours, data),
    "invframe, own Vs/Vp and mute at each location": timed(ours, muted, by_location=True),
}
print(f"{'':<46}{'µs each':>11}{'speed-up':>11}{'error':>11}")
for name, (seconds, model) in runs.items():
    row(name, [1e6 * seconds / len(data), next(iter(runs.values()))[0] / seconds, error(model)], 2)
