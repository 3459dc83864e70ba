"""The background's band, the prior and the noise from the data alone, where no well is tied."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.calibration.background.bandwidth import high_cut_of
from invframe.calibration.background.rock import typical_rock
from invframe.calibration.noise.covariance import noise_of_power, noise_power
from invframe.calibration.record import Calibration
from invframe.calibration.without_wells.assumptions import ASSUMED_SIGNAL_TO_NOISE
from invframe.calibration.without_wells.likelihood import ForwardSpectra, likeliest
from invframe.conditioning.gathers import root_mean_square
from invframe.covariance import SpectralCovariance
from invframe.covariance.grouped import of_groups

# The modelling error of a linear model with a given wavelet, as a fraction of the signal's
# amplitude. It has the signal's spectrum and is laterally coherent, so no statistic shows it.
_MODELLING_ERROR = 0.07
# A shorter window (s) has too few frequencies to tell rock from noise.
_SHORTEST = 0.1


@dataclass(frozen=True, eq=False)
class Evidence:
    """The data from which the prior and the noise are estimated.

    Attributes
    ----------
    traces : array, shape (location, angle, time)
        A sample of the survey, NaN where dead.
    unshared : array, shape (location, angle, time), optional
        The laterally incoherent noise.
    backgrounds : array, shape (location, property, model time), optional
        A sample of the given background, if its high cut is to be read from it.
    """

    traces: Array
    unshared: Array | None
    backgrounds: Array | None


def learned(
    assumed: Calibration, evidence: Evidence, size: float, signal_to_noise: float | None
) -> Calibration:
    """A calibration with what the evidence tells in place of what was `assumed`.

    The rock has about `size` times the typical standard deviation. A `signal_to_noise` sets the
    noise's level.
    """
    calibration = assumed
    if evidence.backgrounds is not None and not assumed.untied:
        calibration = _with_the_band(assumed, evidence.backgrounds, size)
    sampling = calibration.sampling
    if sampling.samples * sampling.interval < _SHORTEST:
        return calibration

    of_data = noise_power(evidence.traces, sampling.interval)
    unshared = np.zeros_like(of_data)
    if evidence.unshared is not None:
        unshared = noise_power(evidence.unshared, sampling.interval)
    if calibration.wavelet_source == "given":
        calibration, power = _with_the_likeliest_rock(calibration, evidence.traces, unshared)
    else:
        # Statistical wavelets explain any spectrum, so only the neighbours tell of the noise.
        power = unshared + np.maximum(of_data - unshared, 0) / (1 + ASSUMED_SIGNAL_TO_NOISE**2)

    strengths = root_mean_square(evidence.traces)
    levels = np.sqrt(power.mean(axis=1))
    # A dead angle has no power.
    levels = np.where(levels > 0, levels, levels.max())
    notes = calibration.notes
    if signal_to_noise is None:
        fraction = float(np.mean(levels / strengths))
        text = (
            f"From the seismic alone, the noise has {fraction:.0%} of its RMS after conditioning."
        )
        notes = (*notes, Note("seismic", text))
    else:
        levels = strengths / np.hypot(1, signal_to_noise)
    groups = list(calibration.seismic_model.groups.values())
    parts = []
    for places in groups:
        traces = None if evidence.unshared is None else evidence.unshared[:, places]
        parts.append(noise_of_power(power[places], levels[places], traces, sampling.interval))
    return replace(calibration, noise=of_groups(groups, parts), notes=notes)


def _with_the_band(calibration: Calibration, backgrounds: Array, size: float) -> Calibration:
    sampling = calibration.sampling
    rows = calibration.parameters.names
    high_cut = high_cut_of(backgrounds, sampling.interval, rows, size)
    if high_cut is None:
        high_cut = calibration.high_cut
        text = f"The background is not smooth in time. It is trusted up to {high_cut:g} Hz."
    else:
        text = f"The background's own spectrum ends at {high_cut:g} Hz, so it is trusted that far."
    note = Note("background", f"{text} background.high_cut_hz would set another limit.")
    return replace(
        calibration,
        high_cut=high_cut,
        prior=typical_rock(calibration.typical, rows, sampling, high_cut).prior,
        notes=(*calibration.notes, note),
    )


def _with_the_likeliest_rock(
    calibration: Calibration, traces: Array, unshared: Array
) -> tuple[Calibration, Array]:
    """The calibration with the likeliest prior, and the noise's power ``(angle, frequency)``.

    A prior that comes from logs is kept.
    """
    found = likeliest(traces, unshared, ForwardSpectra(calibration))
    power = found.noise + _MODELLING_ERROR**2 * found.signal
    if calibration.untied:
        return calibration, power
    note = Note("prior", "The prior's size and spectrum are those that make the seismic likeliest.")
    prior = SpectralCovariance(found.prior)
    return replace(calibration, prior=prior, notes=(*calibration.notes, note)), power
