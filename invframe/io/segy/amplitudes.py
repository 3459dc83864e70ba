"""Checks of what the headers say about the samples: their format and their weighting."""

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.io.segy.formats import FLOATS, decoded

# The fewest distinct values from which a sample format is judged.
_FEWEST_VALUES = 200
# An IBM fraction never starts with a zero digit. About 8% of IEEE floats look as if it did.
_SOME_ZERO_DIGITS = 0.01
_MANY_ZERO_DIGITS = 0.2
# The wrong format distorts the waveform. The right one has at most this relative roughness.
_CLEARLY_SMOOTHER = 0.9
_NEARLY_ALL = 0.95
# The first byte of a float of any usual size lies between these. An integer's seldom does.
_FLOAT_EXPONENTS = (0x28, 0x50)
# Samples are random bits if at least this fraction of them is beyond this size.
_GARBAGE_FRACTION = 0.1
_GARBAGE = 1e15
# The largest N of a trace weighting factor 2⁻ᴺ.
_LARGEST_EXPONENT = 64
# Weighting that makes the traces' levels this many times less even is no weighting.
_LESS_EVEN = 2.0


def checked_format(raw: Array, stated: str, order: str, key: str) -> tuple[str, list[Note]]:
    """The format that some traces' samples, as bytes, really have, and any doubt about that."""
    if stated not in ("ibm", "ieee", "int32"):
        return stated, []
    bits = decoded(raw, "uint32", order).astype(np.uint32)
    bits = np.sort(bits[bits << 1 != 0])
    bits = bits[np.diff(bits, prepend=0) != 0]  # NumPy's unique hashes, which is far slower here
    if len(bits) < _FEWEST_VALUES:
        return stated, []
    first_bytes = bits >> 24
    if stated == "int32":
        exponents = first_bytes & 0x7F
        low, high = _FLOAT_EXPONENTS
        if np.mean((exponents > low) & (exponents < high)) <= _NEARLY_ALL:
            return stated, []
        return min(("ibm", "ieee"), key=lambda name: _roughness(raw, name, order)), []
    if np.mean(np.isin(first_bytes, (0, 0xFF))) > _NEARLY_ALL:  # as in small integers
        return "int32", []

    values = decoded(bits[None].view(np.uint8), stated, "=")
    if np.mean(~(np.abs(values) < _GARBAGE)) > _GARBAGE_FRACTION:
        text = (
            f"The samples are no plausible {stated.upper()} floats, and look like random bits. "
            f"Export the file again, or set {key}.sample_format."
        )
        return stated, [Note.doubt(text)]
    return _ibm_or_ieee(raw, bits, stated=stated, order=order, key=key)


def _ibm_or_ieee(
    raw: Array, bits: Array, stated: str, order: str, key: str
) -> tuple[str, list[Note]]:
    zero_digits = np.mean(bits & 0xF00000 == 0)
    has_both_signs = 0 < np.mean(bits >> 31) < 1
    if stated == "ibm":
        other = "ieee"
        suspect = zero_digits > _SOME_ZERO_DIGITS
    else:
        other = "ibm"
        suspect = zero_digits == 0 and has_both_signs
    if not suspect:
        return stated, []
    gain = _roughness(raw, other, order) / _roughness(raw, stated, order)
    if gain < _CLEARLY_SMOOTHER:
        return other, []
    if gain > 1 / _CLEARLY_SMOOTHER or zero_digits > _MANY_ZERO_DIGITS:
        return stated, []
    text = (
        f"The format code says {stated.upper()} floats, which is used, "
        f"but the samples' bits look like {other.upper()}. "
        f'Set {key}.sample_format = "{other}" or "{stated}".'
    )
    return stated, [Note.doubt(text)]


def _roughness(raw: Array, name: str, order: str) -> float:
    """The median over traces of the L1 norm of the second difference, relative to the trace's."""
    with np.errstate(invalid="ignore"):
        traces = np.nan_to_num(decoded(raw, name, order).astype(float), posinf=0, neginf=0)
    norms = np.abs(traces).sum(axis=1)
    curvatures = np.abs(np.diff(traces, n=2, axis=1)).sum(axis=1)
    if not norms.any():
        return np.inf
    return float(np.median(curvatures[norms > 0] / norms[norms > 0])) + np.finfo(float).tiny


def note_on_format(stated: str, found: str, key: str) -> Note:
    """The warning that the samples are not read as their code says."""
    text = (
        f"The format code says {stated.upper()}, "
        f"but the samples are {found.upper()}, and are read so. "
        f'{key}.sample_format = "{found}" confirms that, and another changes it.'
    )
    return Note.warning("seismic", text, ceiling="good")


def is_weighted(
    exponents: Array, traces: Array, sample_format: str, key: str
) -> tuple[bool, list[Note]]:
    """Whether the factor 2⁻ᴺ applies, from the N and the samples of some traces."""
    if not exponents.any():
        return False, []
    levels = np.median(np.abs(np.nan_to_num(traces)), axis=1)
    live = levels > 0
    reason = None
    if exponents.min() < 0 or exponents.max() > _LARGEST_EXPONENT:
        reason = f"they reach {exponents[np.abs(exponents).argmax()]}"
    elif not np.ptp(exponents) and sample_format in FLOATS:
        reason = "the samples are floats, and the same factor would apply to all"
    elif live.any() and np.ptp(exponents):
        before = np.log2(levels[live])
        # Floats need no weighting, so there it must make the levels no less even at all.
        limit = 1 if sample_format in FLOATS else _LESS_EVEN
        if np.std(before - exponents[live]) > limit * np.std(before) + (limit - 1):
            reason = "that would make neighbouring traces less alike"
    if reason is None:
        text = (
            "Each trace is multiplied by its weighting factor (bytes 169-170); "
            f"{key}.use_weighting = false stops that."
        )
        return True, [Note("seismic", text)]
    text = (
        f"Bytes 169-170 are not used as a weighting factor, since {reason}; "
        f"{key}.use_weighting = true applies them."
    )
    return False, [Note("seismic", text)]
