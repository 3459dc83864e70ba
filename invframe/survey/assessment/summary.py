"""Every estimate and score of a run, as the plain values of summary.json."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from invframe.arrays import Array
from invframe.calibration import Calibration
from invframe.properties import ACOUSTIC, ELASTIC
from invframe.report.findings import Findings
from invframe.survey.assessment.trials import Tuning
from invframe.survey.survey import Survey
from invframe.varying_wavelet import VaryingWavelet


def summarise(survey: Survey, tuning: Tuning, findings: Findings) -> dict[str, Any]:
    """What the summary says of the result. The run adds how it was made."""
    calibration = findings.calibration
    sampling = survey.sampling
    recipe = tuning.best()
    rating, verdict = findings.verdict
    properties = ACOUSTIC if survey.acoustic else ELASTIC
    summary = {
        "method": recipe.name,
        "options": recipe.options,
        "chosen_at_wells": list(recipe.open_choices) if tuning.trials else [],
        "seed": survey.project.inversion.seed,
        "rating": rating,
        "verdict": verdict,
        "warnings": findings.warnings,
        "locations": findings.counts,
        "start_ms": 1000 * sampling.start,
        "interval_ms": 1000 * sampling.interval,
        "samples": sampling.samples,
        "phase_degrees": _mean_phase(calibration),
        "wavelet_source": calibration.wavelet_source,
        "residual": findings.residual,
        "lateral_passes": survey.lateral.passes if survey.lateral else (0, 0),
        "spike_share": survey.despiker.share if survey.despiker else None,
        "prior_spread": dict(zip(properties, calibration.prior_spreads, strict=True)),
        "variation": _variation(survey, calibration),
        "wells": _wells(survey, findings),
        "wavelets": _wavelets(survey, calibration),
        "notes": survey.notes,
    }
    if findings.minima is not None:
        summary["minima"] = _minima(survey, findings.minima)
    return _plain(summary)


def _variation(survey: Survey, calibration: Calibration) -> dict[str, Any]:
    """What varies with time and place."""
    return {
        "wavelets": any(isinstance(own, VaryingWavelet) for own in calibration.wavelets),
        "window": survey.seismic.window is not None,
        "spread_trust": calibration.spread.trust if calibration.spread else 0.0,
        "background_error": calibration.background_error is not None,
        "noise": calibration.noise_map is not None,
    }


def _mean_phase(calibration: Calibration) -> float:
    turns = np.exp(1j * np.radians([wavelet.phase for wavelet in calibration.wavelets]))
    return float(np.degrees(np.angle(turns.sum())))


def _wavelets(survey: Survey, calibration: Calibration) -> list[dict[str, Any]]:
    channel = "offset" if survey.seismic.by_offset else "angle"
    rows = zip(survey.seismic.labels, calibration.wavelets, calibration.noise_levels, strict=True)
    return [
        {
            channel: label,
            "phase_degrees": wavelet.phase,
            "frequency_hz": wavelet.frequency,
            "peak": np.abs(wavelet.amplitudes).max(),
            "noise": noise,
            "start_ms": 1000 * wavelet.times[0],
            "amplitudes": wavelet.amplitudes,
        }
        for label, wavelet, noise in rows
    ]


def _wells(survey: Survey, findings: Findings) -> list[dict[str, Any]]:
    ties = {tie.site.well.name: tie for tie in findings.calibration.ties}
    errors = {score.name: score.errors for score in findings.scores}
    blind_errors = {score.name: score.errors for score in findings.blind}
    words = survey.grid.words
    rows = []
    for placed in survey.inputs.wells:
        well = placed.well
        tie = ties.get(well.name)
        shift = tie.shift if tie else 0
        measured = well.measured_at(survey.sampling.times - shift).mean(axis=1)
        row = {
            "name": well.name,
            "inline": words["inline"][placed.middle_cell],
            "crossline": words["crossline"][placed.middle_cell],
            "cdp": words["cdp"][placed.middle_cell],
            "shift_ms": 1000 * tie.shift if tie else None,
            "correlation": tie.correlation if tie else None,
            "error": errors.get(well.name),
            "blind_error": blind_errors.get(well.name),
            "measured_share": dict(zip(ELASTIC, measured, strict=True)),
            "notes": well.notes,
        }
        rows.append(row)
    return rows


def _minima(survey: Survey, minima: Array) -> list[dict[str, Any]]:
    rows = []
    for cell, objective, *model in minima:
        inline, crossline = survey.grid.numbers(np.array(int(cell)))
        rows.append(
            {"inline": inline, "crossline": crossline, "objective": objective, "model": model}
        )
    return rows


def _plain(value: Any) -> Any:
    """Lists, dicts, text and numbers of six digits, as JSON holds them."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, float | np.floating):
        return float(f"{value:.6g}") if np.isfinite(value) else None
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str):
        return str(value)  # a note's text
    return value if isinstance(value, int | None) else repr(value)
