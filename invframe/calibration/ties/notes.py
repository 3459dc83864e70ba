"""What the user is told about the ties and the wavelets."""

from collections.abc import Sequence

import numpy as np

from invframe._support.arrays import ratio
from invframe._support.note import Note
from invframe.calibration.ties.solver import TiedWells
from invframe.calibration.ties.spectra import wrapped
from invframe.calibration.ties.tie import POOR_TIE, SHORT_TIE, Tie, TieSettings
from invframe.signals.wavelet import mean_phase

#: The advice that follows a poor tie.
CHECK_THE_WELL = "Check its position, checkshots and logs."

# A smaller stretch (s) is not reported.
_LEAST_STRETCH = 0.0005
# A time within this (s) of the limit of the search is at it.
_AT_THE_LIMIT = 0.0001
# Among at most this many stacks, one with a correlation within this of zero does not tie at all.
_FEW_STACKS = 6
_NO_TIE = 0.25

_DEPARTURES = {
    "spectrum": "another spectrum than the seismic's",
    "spectrum by angle": "a spectrum that changes with angle",
    "attenuation": "a spectrum that changes with time",
    "gain": "a size that changes with time",
    "phase by frequency": "a phase that changes with frequency",
    "phase by angle": "a phase that changes with angle",
    "phase by time": "a phase that changes with time",
    "delay by angle": "a delay that changes with angle",
}


def tie_notes(tied: TiedWells, settings: TieSettings, given: bool) -> list[Note]:
    """The notes on the wavelets, then on each well. `given` is whether the user gave wavelets."""
    notes = []
    if given and tied.simple.match.phase:
        text = "The given wavelets tie only with reversed polarity, so they are reversed."
        notes.append(Note.warning("wavelets", text, ceiling="good"))
    odd_angles = _odd_angles(tied.ties)
    notes += odd_angles
    if any(tie.checked.beyond_chance for tie in tied.ties) and not odd_angles:
        notes += _rival(tied, given)
    if tied.departures:
        findings = ", ".join(_DEPARTURES[name] for name in tied.departures)
        notes.append(Note("wavelets", f"The wells show wavelets with {findings}."))
    for tie in tied.ties:
        notes += _on_a_used_well(tie, tied.ties, settings)
    return notes + [_on_a_failed_well(tie, tied) for tie in tied.left_out]


def notes_on_a_follower(
    tied: TiedWells, group: str, lead: str, delay: float, given: bool
) -> list[Note]:
    """The notes on a group that is tied at the `lead`'s times, and lags it by a `delay` (s)."""
    correlation = np.mean([tie.correlation for tie in tied.ties])
    if not any(tie.checked.beyond_chance for tie in tied.ties):
        text = (
            f"The {group} stacks tie at no well (mean correlation {correlation:z.2f}), so they add "
            f"little. Check their mode and angles, and that they are in {lead} time."
        )
        return [Note.warning("seismic", text)]
    text = (
        f"The {group} stacks tie with a mean correlation of {correlation:.2f}. Their wavelets "
        f"have a phase of {mean_phase(tied.wavelets):z.0f}° and a delay of {1000 * delay:+z.1f} ms."
    )
    notes = [Note("wavelets", text), *_odd_angles(tied.ties)]
    if given and tied.simple.match.phase:
        text = f"The given {group} wavelets tie only with reversed polarity, so they are reversed."
        notes.append(Note.warning("wavelets", text, ceiling="good"))
    if correlation < POOR_TIE:
        text = f"The {group} stacks tie weakly. Check their registration to the {lead} data."
        notes.append(Note.warning("seismic", text, ceiling="good"))
    return notes


def _odd_angles(ties: Sequence[Tie]) -> list[Note]:
    """A warning for each of a few stacks that does not tie where another does."""
    counts = np.array([tie.compared.sum(axis=1) for tie in ties])
    totals = (counts * [tie.correlations for tie in ties]).sum(axis=0)
    correlations = ratio(totals, counts.sum(axis=0))
    best = correlations.max()
    if len(correlations) > _FEW_STACKS or best < POOR_TIE:
        return []
    notes = []
    for channel in np.flatnonzero(counts.any(axis=0) & (correlations < _NO_TIE)):
        finding = (
            f"The stack at {ties[0].site.angles[channel].mean():z.0f}° ties at "
            f"{correlations[channel]:z.2f}, where another ties at {best:.2f}."
        )
        if correlations[channel] < -_NO_TIE:
            advice = 'Their polarities differ. Set polarity = "reversed" for the one that is wrong.'
            notes.append(Note.doubt(f"{finding} {advice}"))
        else:
            notes.append(Note.warning("seismic", f"{finding} Check it, or leave it out."))
    return notes


def _rival(tied: TiedWells, given: bool) -> list[Note]:
    """Warn of an ambiguous phase. The advice names only unset keys that would settle it."""
    best = tied.simple.match
    rival = tied.simple.rival
    if rival is None:
        return []
    free = [k for k, tie in enumerate(tied.ties) if tie.site.shift is None]
    if given:
        key = "seismic.polarity and calibration.rescale_wavelets = false"
    else:
        key = "calibration.phase_degrees"
    # The fit has moved on from the simple model, and its rival moves with it.
    phase = mean_phase(tied.wavelets)
    other_phase = wrapped(phase + rival.phase - best.phase)
    if not free:
        text = (
            f"The phase is uncertain: {other_phase:z.0f}° ties about as well as {phase:z.0f}°. "
            f"If you know it, set {key}."
        )
        return [Note.warning("wavelets", text)]
    tie = tied.ties[free[0]]
    other_shift = tie.shift + rival.shifts[free[0]] - best.shifts[free[0]]
    text = (
        "Shift and phase cannot be told apart: "
        f"{other_phase:z.0f}° with a shift of {1000 * other_shift:+z.1f} ms "
        f"at {tie.site.well.name} ties about as well as "
        f"{phase:z.0f}° with {1000 * tie.shift:+z.1f} ms. "
        f"If you know either, set {key}, or the well's shift_ms."
    )
    return [Note.warning("wavelets", text)]


def _against_chance(tie: Tie) -> str:
    check = tie.checked
    return (
        f"its correlation is {check.correlation:z.2f}, with "
        f"p = {min(check.probability, 0.99):.2g} against surrogate traces"
    )


def _on_a_used_well(tie: Tie, ties: Sequence[Tie], settings: TieSettings) -> list[Note]:
    name = tie.site.well.name
    subject = f"well {name}"
    check = tie.checked
    correction = check.correction
    top, base = check.window
    text = (
        f"Well {name} is tied from {1000 * top:.0f} to {1000 * base:.0f} ms, and shifted by "
        f"{1000 * correction.bulk:+z.1f} ms."
    )
    if correction.stretch >= _LEAST_STRETCH:
        text += (
            f" It is stretched by up to {1000 * correction.stretch:.1f} ms about that, which "
            f"implies velocities that differ by up to {correction.strain:.1%}."
        )
    notes = [Note(subject, text)]

    if not check.beyond_chance:
        others_pass = any(other.checked.beyond_chance for other in ties)
        is_chosen = tie.site.trusted or not settings.check
        reason = "the project says so" if is_chosen else "no well does better"
        text = (
            f"The tie at {name} is too poor to trust: {_against_chance(tie)}. "
            f"It is used only because {reason}. {CHECK_THE_WELL}"
        )
        notes.append(Note.warning(subject, text, ceiling="fair" if others_pass else "poor"))
    elif check.correlation < POOR_TIE:
        text = (
            f"The tie at {name} is beyond chance, but weak (correlation {check.correlation:z.2f}). "
            f"{CHECK_THE_WELL}"
        )
        notes.append(Note.warning(subject, text))
    if check.seconds < SHORT_TIE:
        text = f"The tie at {name} rests on only {1000 * check.seconds:.0f} ms."
        is_backed = sum(other.checked.seconds for other in ties) >= SHORT_TIE
        notes.append(Note.warning(subject, text, ceiling="good" if is_backed else "fair"))
    reach = abs(correction.shifts).max() + _AT_THE_LIMIT
    if tie.site.shift is None and reach >= settings.largest_shift > 0:
        limit = 1000 * settings.largest_shift
        text = (
            f"The shift at {name} is at the limit of the search, {limit:g} ms. "
            "Check its datum, or search further with a larger calibration.max_shift_ms."
        )
        notes.append(Note.warning(subject, text))
    return notes


def _on_a_failed_well(tie: Tie, tied: TiedWells) -> Note:
    name = tie.site.well.name
    if tie.checked.beyond_chance:
        finding = f"its correlation of {tie.checked.correlation:.2f} is far below the others'"
    else:
        finding = _against_chance(tie)
    text = (
        f"Well {name} does not tie: {finding}. "
        "It is left out of the wavelets, the prior, the noise and the background. "
        f'{CHECK_THE_WELL} Its tie = "trust" would keep it.'
    )
    most_tie = len(tied.ties) > len(tied.left_out)
    return Note.warning(f"well {name}", text, ceiling="good" if most_tie else "fair")
