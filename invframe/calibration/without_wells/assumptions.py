"""Wavelets, rock and noise where no well is tied."""

import numpy as np
from pylops import LinearOperator

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe._support.randomness import stream
from invframe.conditioning.gathers import root_mean_square
from invframe.covariance import SpectralCovariance
from invframe.operators.forward import LinearModel
from invframe.seismic import SeismicModel

#: The signal's RMS over the noise's, unless the user says.
ASSUMED_SIGNAL_TO_NOISE = 3.0
# Draws from the prior that give the expected strength of the data.
_DRAWS = 50
#: Data of these multiples of that strength could come from rock. The standard deviation of its
#: Vp would be 0.2 to 36%.
POSSIBLE_SIZES = (1 / 30, 6.0)
#: Data within these multiples of the expected strength need no second look.
USUAL_SIZES = (1 / 3, 3.0)
# The assumed relative errors of wavelets used as given, and of those whose scale is guessed.
_ERROR_AS_GIVEN = 0.1
_ERROR_IF_RESCALED = 0.4


def scales_for_the_prior(
    operator: LinearOperator, prior: SpectralCovariance, traces: Array
) -> Array:
    """For each angle, the factor with which rock of the `prior` gives data as strong as these."""
    forward = LinearModel(operator)
    draws = prior.colour(stream(0).standard_normal((_DRAWS, *prior.shape)))
    return root_mean_square(traces) / root_mean_square(forward.predict(draws))


def size_of(scales: Array) -> float:
    """The one factor that stands for the `scales_for_the_prior`."""
    return float(np.exp(np.log(scales).mean()))


def is_within(size: float, limits: tuple[float, float]) -> bool:
    """Whether a size lies between two."""
    return limits[0] < size < limits[1]


def wavelet_error(rescaled: bool) -> float:
    """The RMS relative error that is assumed of wavelets which no well checks."""
    return _ERROR_IF_RESCALED if rescaled else _ERROR_AS_GIVEN


def warning(*, given: bool, size: float | None, phase: float, rock: str) -> Note:
    """The warning that says what was assumed of the wavelets, and which `rock` is the prior's.

    `size` is the standard deviation that the given wavelets imply, over that rock's. It is None if
    they are rescaled.
    """
    if size is None:
        shape = "keep their given shape"
        if not given:
            shape = f"are statistical, with an assumed phase of {phase:g}°"
        assumed = (
            f"The wavelets {shape}. Their scale is set so that {rock} would give data of this "
            "strength, so the size of every contrast is assumed, not measured."
        )
    else:
        assumed = (
            f"The given wavelets set the scale, by which the contrasts are {size:.2g} times those "
            f"of {rock}."
        )
        if not is_within(size, USUAL_SIZES):
            assumed += " That is unusual, so check that the wavelets are in the seismic's unit."
    return Note.warning("wavelets", f"No well checks this result. {assumed}")


def on_the_polarity(seismic_model: SeismicModel) -> list[Note]:
    """A warning if there are converted waves, whose sign only a well can check."""
    if all(channel.mode == "pp" for channel in seismic_model.channels):
        return []
    text = (
        "No well checks the PS stacks' polarity, on which contractors differ. A rise in Vs alone "
        'is taken to give a negative amplitude. If it does not, set their polarity = "reversed".'
    )
    return [Note.warning("wavelets", text)]


def noise_like(traces: Array) -> Array:
    """Surrogate traces with the data's spectrum, but uncorrelated between the angles."""
    signs = stream(1).choice([-1, 1], (*traces.shape[:2], 1))
    return stream(0).permuted(traces, axis=0) * signs
