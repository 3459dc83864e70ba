"""What a run found, for the report and for summary.json."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from invframe.arrays import Array
from invframe.calibration.score import WellScore
from invframe.properties import ACOUSTIC, ELASTIC
from invframe.report.findings import Findings, Maps, Section
from invframe.survey.job import Job
from invframe.survey.survey import along


def gather_findings(job: Job, samples: Mapping[str, Array], blind: Sequence[WellScore]) -> Findings:
    """Put the chunks' samples together."""
    survey = job.survey
    total, dead, unconverged = samples["counts"].sum(axis=0).tolist()
    warnings = [*survey.warnings, *job.calibration.warnings]
    if unconverged > 0.1 * total and job.recipe.traits.converges:
        warnings.append(
            f"The optimizer ran out of iterations at {unconverged:,} of {total:,} locations."
        )
    if dead > 0.02 * total:
        warnings.append(f"{dead:,} of {total:,} locations are dead, and hold the background.")
    live = samples.get("map_residual", np.zeros(1))
    return Findings(
        job.calibration,
        _section(job, samples),
        _maps(job, samples),
        tuple(_scores(job, samples)),
        tuple(blind),
        tuple(warnings),
        given_background=survey.given_background(survey.grid.sample(1)) is not None,
        counts={"total": total, "dead": dead, "unconverged": unconverged},
        residual=float(np.median(live[live > 0])) if live.any() else 0.0,
        minima=samples.get("minima"),
    )


def _lookup(samples: Mapping[str, Array], prefix: str, name: str, cells: Array) -> Array:
    """Sampled values at `cells`, NaN where there are none."""
    known, values = samples[f"{prefix}cells"], samples[prefix + name]
    order = np.argsort(known)
    rows = order[np.searchsorted(known, cells, sorter=order).clip(max=len(known) - 1)]
    found = (known[rows] == cells).reshape(*cells.shape, *[1] * (values.ndim - 1))
    return np.where(found, values[rows], np.nan)


def _section(job: Job, samples: Mapping[str, Array]) -> Section:
    grid, cells, crop = job.survey.grid, job.section, job.survey.sampling.crop
    numbers = grid.numbers(cells)
    axis = int(not np.ptp(numbers[0]))
    label = "CDP" if grid.kind == "cdp" else ("Inline", "Crossline")[axis]
    title = f"{('crossline', 'inline')[axis]} {numbers[1 - axis][0]}" if min(grid.shape) > 1 else ""
    model, std, data, residual = (
        _lookup(samples, "", n, cells) for n in ("model", "std", "data", "residual")
    )
    wells = {}
    for well, path in zip(job.survey.wells, job.survey.paths, strict=True):
        place = grid.numbers(path[len(path) // 2 :][:1])
        if (
            place[1 - axis][0] == numbers[1 - axis][0]
            and numbers[axis][0] <= place[axis][0] <= numbers[axis][-1]
        ):
            wells[well.name] = float(place[axis][0])
    spread = crop(std) if np.isfinite(std).any() else None
    return Section(
        job.survey.sampling.times,
        numbers[axis],
        crop(model),
        spread,
        data,
        residual,
        label,
        title,
        wells,
    )


def _maps(job: Job, samples: Mapping[str, Array]) -> Maps | None:
    if not job.lattice.size:
        return None
    grid, times = job.survey.grid, job.survey.sampling.model_times
    model, std, residual = (
        _lookup(samples, "map_", name, job.lattice) for name in ("model", "std", "residual")
    )
    places = [grid.numbers(path[len(path) // 2]) for path in job.survey.paths]
    wells = {
        well.name: (float(i), float(x))
        for well, (i, x) in zip(job.survey.wells, places, strict=True)
    }
    inlines, crosslines = grid.numbers(job.lattice[:, 0])[0], grid.numbers(job.lattice[0])[1]
    spread = std if np.isfinite(std).any() else None
    return Maps(float(times[len(times) // 2]), inlines, crosslines, model, spread, residual, wells)


def _scores(job: Job, samples: Mapping[str, Array]) -> list[WellScore]:
    """The written volumes at each tied well, or a run there if it lies outside them."""
    survey, scores = job.survey, []
    paths = {well.name: path for well, path in zip(survey.wells, survey.paths, strict=True)}
    for tie in job.calibration.ties:
        cells, which = np.unique(
            survey.sampling.pad(paths[tie.site.well.name]), return_inverse=True
        )
        model, background, std = (
            along(_lookup(samples, "", n, cells), which) for n in ("model", "background", "std")
        )
        if np.isnan(model).any():
            scores += job.recipe.at_wells(survey, job.calibration, [tie.site])
        else:
            spread = std if np.isfinite(std).all() else None
            scores.append(WellScore.of(tie.site.well, survey.sampling, model, background, spread))
    return scores


def summarise(job: Job, findings: Findings) -> dict[str, Any]:
    """Every estimate and score of a run, as plain values."""
    survey, known, sampling = job.survey, job.calibration, job.survey.sampling
    wavelets = [
        {
            "offset" if survey.seismic.by_offset else "angle": label,
            "phase_degrees": wavelet.phase,
            "frequency_hz": wavelet.frequency,
            "peak": np.abs(wavelet.amplitudes).max(),
            "noise": noise,
            "start_ms": 1000 * wavelet.times[0],
            "amplitudes": wavelet.amplitudes,
        }
        for label, wavelet, noise in zip(
            survey.seismic.labels, known.wavelets, known.noise_levels, strict=True
        )
    ]
    phases = np.exp(1j * np.radians([wavelet.phase for wavelet in known.wavelets]))
    rating, verdict = findings.verdict
    summary = {
        "method": job.recipe.name,
        "options": dict(job.recipe.options),
        "chosen_at_wells": list(job.recipe.open_choices) if job.recipe.trials else [],
        "seed": survey.project.inversion.seed,
        "rating": rating,
        "verdict": verdict,
        "warnings": findings.warnings,
        "locations": findings.counts,
        "start_ms": 1000 * sampling.start,
        "interval_ms": 1000 * sampling.interval,
        "samples": sampling.samples,
        "phase_degrees": np.degrees(np.angle(phases.sum())),
        "wavelet_source": "given" if survey.wavelets else "wells" if known.ties else "statistical",
        "residual": findings.residual,
        "lateral_passes": survey.lateral.passes if survey.lateral else (0, 0),
        "spike_share": survey.despiker.share if survey.despiker else None,
        "prior_spread": dict(
            zip(ACOUSTIC if survey.acoustic else ELASTIC, known.prior_spreads, strict=True)
        ),
        "wells": _wells(job, findings),
        "wavelets": wavelets,
        "notes": survey.notes,
    }
    if findings.minima is not None:
        lines = survey.grid.numbers(findings.minima[:, 0].astype(int))
        summary["minima"] = [
            {"inline": inline, "crossline": crossline, "objective": row[1], "model": row[2:]}
            for inline, crossline, row in zip(*lines, findings.minima, strict=True)
        ]
    return dict(_plain(summary))


def _wells(job: Job, findings: Findings) -> list[dict[str, Any]]:
    ties = {tie.site.well.name: tie for tie in job.calibration.ties}
    scores, blind = (
        {score.name: score.errors for score in group} for group in (findings.scores, findings.blind)
    )
    rows = []
    for well, path in zip(job.survey.wells, job.survey.paths, strict=True):
        tie, cell = ties.get(well.name), path[len(path) // 2]
        measured = well.measured_at(job.survey.sampling.times - (tie.shift if tie else 0)).mean(
            axis=1
        )
        rows.append({
            "name": well.name,
            **{name: job.survey.grid.words[name][cell] for name in ("inline", "crossline", "cdp")},
            "shift_ms": 1000 * tie.shift if tie else None,
            "correlation": tie.correlation if tie else None,
            "error": scores.get(well.name),
            "blind_error": blind.get(well.name),
            "measured_share": dict(zip(ELASTIC, measured, strict=True)),
            "notes": well.notes,
        })  # fmt: skip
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
    return value if isinstance(value, str | int | None) else repr(value)
