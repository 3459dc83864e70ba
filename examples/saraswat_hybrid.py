"""Saraswat and Sen (2012): Gaussian or fractal members, with or without a CG member."""

import numpy as np
from common import panels, row, save, size

from invframe import Inversion, Wavelet
from invframe.covariance import SeparableCovariance
from invframe.objectives import L2, Misfit
from invframe.operators import NonlinearAVO, two_term
from invframe.optimizers import DE, ConjugateGradient, Hybrid
from invframe.priors import Draws, Fractal, Gaussian
from invframe.spectra import cosine_transform, frequencies, high_cut_gain, low_pass
from invframe.synthetic import make_logs

INTERVAL, SAMPLES, GENERATIONS, SEEDS = 0.002, 100, size(800, 10), size(3, 2)
logs = make_logs(SAMPLES)
truth = logs[:2] + logs[2]
mean = low_pass(truth, 8, INTERVAL)
forward = NonlinearAVO(
    Wavelet.ricker(35, INTERVAL), [5, 15, 25, 35], SAMPLES, two_term, properties=2
)
data = forward.predict(truth).astype(np.float32)
gaussian = Draws(Gaussian(mean, SeparableCovariance(np.cov(truth - mean), np.eye(SAMPLES))))
hertz = frequencies(SAMPLES, INTERVAL)
fractal = Draws(Fractal.from_wells(mean, [truth - mean], gain=1 - high_cut_gain(hertz, 8)))
smooth = ConjugateGradient(20, precondition=False)


def strategies(search):
    return {
        "I Gaussian": (search, gaussian),
        "II fractal": (search, fractal),
        "III CG and Gaussian": (Hybrid(smooth, search), gaussian),
        "IV CG and fractal": (Hybrid(smooth, search), fractal),
        "IV, about a draw": (Hybrid(smooth, search, spread=0.15), fractal),
    }


def run(name, population, seed):
    optimizer, prior = strategies(
        DE(population, GENERATIONS, seed, scheme=2, mutation=0.35, crossover=0.95, greed=0.1)
    )[name]
    # A smooth member draws the population to itself. One made from a draw keeps the detail.
    start = prior.sample(1, seed)[0] if name.endswith("draw") else None
    return Inversion(forward, Misfit(L2()), optimizer, prior).run(data, start)


def high_band(models):
    return (cosine_transform(models - mean)[..., hertz > 100] ** 2).mean()


print(
    "RMS misfit over the data's, first and last; generations to reach plain DE's last; variance "
    "above 100 Hz over the log's"
)
figure, axes = panels(3, 5)
for population in size((100, 300, 650), (12,)):
    for column, name in enumerate(strategies(DE())):
        if population > 100 and column in (1, 2, 4):
            continue
        results = [run(name, population, seed) for seed in range(SEEDS)]
        models = np.array([result.model for result in results])
        misfits = np.sqrt(
            2 * np.mean([result.history for result in results], axis=0)
        ) / np.linalg.norm(data)
        if not column:
            plain = misfits[-1]
        reached = 1 + np.argmax(misfits <= plain) if misfits[-1] <= plain else np.nan
        row(
            f"{population} members, {name}",
            [misfits[0], misfits[-1], reached, high_band(models) / high_band(truth)],
        )
        axes[0, column].semilogy(misfits, label=f"{population} members")
        axes[0, column].set(title=name, xlabel="Generation")
        axes[0, column].legend(fontsize=7)
        if population <= 100:
            impedance = np.exp(models[:, 0])
            axes[1, column].fill_between(
                range(SAMPLES), impedance.min(axis=0), impedance.max(axis=0), alpha=0.5
            )
            axes[1, column].plot(np.exp(truth[0]), "k", lw=0.8)
            axes[1, column].set(title="Ip: envelope of the seeds", xlabel="Sample")
            for values, colour in ((truth[None], "k"), (models, "C0")):
                axes[2, column].semilogy(
                    hertz, (cosine_transform(values - mean) ** 2).mean(axis=(0, 1)), colour, lw=0.8
                )
            axes[2, column].set(title="Spectrum", xlabel="Frequency (Hz)", ylim=(1e-6, 1))
save(figure, "saraswat")
