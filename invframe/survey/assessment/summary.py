"""Every estimate and score of a run, as the plain values of summary.json."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note, of_severity
from invframe.calibration import Calibration, Tie
from invframe.conditioning import Align, Balance
from invframe.properties import ELASTIC
from invframe.report.checks import FaciesFindings
from invframe.report.findings import Findings
from invframe.signals.varying_wavelet import VaryingWavelet
from invframe.signals.wavelet import mean_phase
from invframe.survey.assessment.trials import Tuning
from invframe.survey.survey import Survey


def summarise(
    survey: Survey, tuning: Tuning, findings: Findings, notes: Sequence[Note] = ()
) -> dict[str, Any]:
    """What the summary says of the result. The run adds how it was made, and its `notes`."""
    recipe = tuning.best()
    rating, verdict = findings.verdict
    summary = {
        "method": recipe.name,
        "options": recipe.options,
        "postprocessors": [type(part).__name__ for part in recipe.postprocessors],
        "chosen_at_wells": list(recipe.open_choices) if tuning.trials else [],
        "chosen_from_data": list(recipe.open_choices) if tuning.estimated else [],
        "seed": survey.project.inversion.seed,
        "rating": rating,
        "verdict": verdict,
        "properties": {
            name: asdict(judged) for name, judged in findings.judgement.properties.items()
        },
        "warnings": findings.warnings,
        "locations": findings.counts,
        "residual": findings.residual,
        **summarise_calibration(survey, findings.calibration),
    }
    summary["notes"] += of_severity(notes, "info")
    scores = {score.name: score for score in findings.scores}
    blind = {score.name: score for score in (*findings.blind, *findings.left_out)}
    for row in summary["wells"]:
        name = row["name"]
        row["error"] = scores[name].errors if name in scores else None
        row["blind_error"] = blind[name].errors if name in blind else None
        row["blind_coverage"] = blind[name].coverage if name in blind else None
    if findings.facies is not None:
        summary["facies"] = _facies(findings.facies)
    if findings.minima is not None:
        summary["minima"] = _minima(survey, findings.minima)
    return _plain(summary)


def summarise_calibration(survey: Survey, calibration: Calibration) -> dict[str, Any]:
    """The part of the summary that needs no inversion."""
    sampling = survey.sampling
    properties = survey.seismic_model.rows
    summary = {
        "start_ms": 1000 * sampling.start,
        "interval_ms": 1000 * sampling.interval,
        "samples": sampling.samples,
        "seismic_model": str(survey.seismic_model),
        "phase_degrees": mean_phase(
            [calibration.wavelets[place] for place in survey.seismic_model.lead]
        ),
        "wavelet_source": calibration.wavelet_source,
        "lateral_passes": survey.lateral.passes if survey.lateral else (0, 0),
        "spike_share": survey.despiker.share if survey.despiker else None,
        "prior_spread": dict(zip(properties, calibration.prior_spreads, strict=True)),
        "high_cut_hz": calibration.high_cut,
        "variation": _variation(survey, calibration),
        "corrections": _corrections(survey, calibration),
        "wells": _wells(survey, calibration),
        "wavelets": _wavelets(survey, calibration),
        "notes": [*survey.notes, *_on_the_window(survey, calibration), *calibration.notes],
    }
    return _plain(summary)


def _facies(facies: FaciesFindings) -> dict[str, Any]:
    score = facies.score
    return {
        "codes": list(facies.names),
        "names": list(facies.names.values()),
        "proportions": facies.proportions,
        "blind": facies.are_blind,
        "wells": list(facies.scores),
        "skill": score.skill if score else None,
        "miscalibration": score.miscalibration if score else None,
        "confusion": score.confusion if score else None,
    }


def _variation(survey: Survey, calibration: Calibration) -> dict[str, Any]:
    """What varies with time and place."""
    return {
        "wavelets": any(isinstance(wavelet, VaryingWavelet) for wavelet in calibration.wavelets),
        "window": survey.seismic.window is not None,
        "spread_trust": calibration.spread.trust if calibration.spread else 0.0,
        "background_error": calibration.background_error is not None,
        "noise": calibration.noise_map is not None,
    }


def _corrections(survey: Survey, calibration: Calibration) -> dict[str, Any]:
    """The size of each correction, or None where none was made."""
    gain = None
    moveout = None
    for step in survey.conditioned.chain.steps:
        if isinstance(step, Balance) and step.model is not None:
            shared, between_angles = step.model.spreads
            gain = {"shared": shared, "between_angles": between_angles}
        if isinstance(step, Align) and step.moveout is not None:
            lag, lag_std = step.moveout.farthest
            moveout = {"farthest_ms": 1000 * lag, "spread_ms": 1000 * lag_std}
    relief = survey.inputs.horizons.relief
    interval = calibration.interval_model
    properties = survey.seismic_model.rows
    return {
        "gain": gain,
        "moveout": moveout,
        "relief_ms": None if relief is None else 1000 * relief,
        "velocity_trust": calibration.wells.velocity_trust if calibration.wells else None,
        "wavelets": calibration.wavelet_departures,
        "wavelet_error": interval.wavelet_error if interval else None,
        "interval": dict(zip(properties, interval.factors, strict=True)) if interval else None,
    }


def _on_the_window(survey: Survey, calibration: Calibration) -> list[Note]:
    keys = survey.project.seismic
    if keys.window_ms or keys.window or not calibration.ties:
        return []
    top, base = 1000 * survey.sampling.times[[0, -1]]
    text = (
        f"seismic.window_ms is not set, so all of {top:.0f} to {base:.0f} ms is inverted. "
        "Each well is tied over the part where its logs are good."
    )
    return [Note("window", text)]


def _wavelets(survey: Survey, calibration: Calibration) -> list[dict[str, Any]]:
    position = "offset" if survey.seismic.by_offset else "angle"
    modes = [channel.mode for channel in survey.seismic_model.channels]
    rows = zip(
        survey.seismic.labels, modes, calibration.wavelets, calibration.noise_levels, strict=True
    )
    return [
        {
            position: label,
            "mode": mode,
            "phase_degrees": wavelet.phase,
            "frequency_hz": wavelet.frequency,
            "peak": np.abs(wavelet.amplitudes).max(),
            "noise": noise,
            "start_ms": 1000 * wavelet.times[0],
            "amplitudes": wavelet.amplitudes,
        }
        for label, mode, wavelet, noise in rows
    ]


def _wells(survey: Survey, calibration: Calibration) -> list[dict[str, Any]]:
    ties = {tie.site.well.name: tie for tie in (*calibration.ties, *calibration.left_out)}
    uses = {site.well.name: "background" for site in calibration.untied}
    uses |= {tie.site.well.name: "tied" for tie in calibration.ties}
    words = survey.grid.words
    rows = []
    for placed in survey.inputs.wells:
        name = placed.well.name
        tie = ties.get(name)
        measured = placed.well.measured_at(survey.sampling.times - (tie.shift if tie else 0))
        row = {
            "name": name,
            "inline": words["inline"][placed.middle_cell],
            "crossline": words["crossline"][placed.middle_cell],
            "cdp": words["cdp"][placed.middle_cell],
            "use": uses.get(name, "none"),
            "shift_ms": 1000 * tie.shift if tie else None,
            "correlation": tie.checked.correlation if tie else None,
            "tie": _tie(tie) if tie else None,
            "measured_share": dict(zip(ELASTIC, measured.mean(axis=1), strict=True)),
            "notes": placed.well.notes,
        }
        rows.append(row)
    return rows


def _tie(tie: Tie) -> dict[str, Any]:
    check = tie.checked
    correction = check.correction
    times = correction.times if correction.stretch else np.array(check.window)
    return {
        "window_ms": 1000 * np.array(check.window),
        "beyond_chance": check.beyond_chance,
        "chance_correlation": check.chance,
        "chance_probability": check.probability,
        "stretch_ms": 1000 * correction.stretch,
        "velocity_change": correction.strain,
        "times_ms": 1000 * times,
        "shifts_ms": 1000 * correction.at(times),
    }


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
