"""One set of logs from several runs or files of a well."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from invframe._support.arrays import Array
from invframe.well import Logs, WellHeader

# Two samples of a run are neighbours if they are at most this many median steps apart.
_LONGEST_STEP = 3.0


def spliced(runs: Sequence[Logs]) -> Logs:
    """The runs on one index, which is the sonic's where there is one. All have one domain.

    Where several have a curve, the first one counts, unless it has only padding there.
    """
    if len(runs) == 1:
        return runs[0]
    index = _common_index(runs)
    curves = {}
    padding = {}
    for name in dict.fromkeys(name for run in runs for name in run.curves):
        having = [run for run in runs if name in run.curves]
        measured = [(run.index, run.without_padding().curves[name]) for run in having]
        padded = [(run.index, run.curves[name]) for run in having]
        curves[name] = _first_known(index, [*measured, *padded])
        only_padding = np.isfinite(curves[name]) & np.isnan(_first_known(index, measured))
        if only_padding.any():
            padding[name] = only_padding
    depths = {}
    for kind in dict.fromkeys(kind for run in runs for kind in run.depths):
        sources = [(run.index, run.depths[kind]) for run in runs if kind in run.depths]
        depths[kind] = _first_known(index, sources)
    gamma_rays = [(run.index, run.gamma_ray) for run in runs if run.gamma_ray is not None]
    return replace(
        runs[0],
        gamma_ray=_first_known(index, gamma_rays) if gamma_rays else None,
        index=index,
        curves=curves,
        notes=tuple(dict.fromkeys(note for run in runs for note in run.notes)),
        header=_common_header(runs),
        padding=padding,
        depths=depths,
        checkshots=next((run.checkshots for run in runs if run.checkshots), None),
    )


def _common_index(runs: Sequence[Logs]) -> Array:
    """The merged index. Each run adds samples where it has values and earlier runs have none."""
    index = np.empty(0)
    for run in sorted(runs, key=lambda run: "vp" not in run.curves):
        logged = run.index[np.isfinite(list(run.curves.values())).any(axis=0)]
        span = run.index[(run.index >= logged[0]) & (run.index <= logged[-1])]
        if len(index) > 1:
            span = span[np.isnan(_resampled(span, index, np.zeros(len(index))))]
        index = np.union1d(index, span)
    return index


def _first_known(index: Array, sources: Sequence[tuple[Array, Array]]) -> Array:
    values = np.full(len(index), np.nan)
    for run_index, run_values in sources:
        values = np.where(np.isnan(values), _resampled(index, run_index, run_values), values)
    return values


def _resampled(onto: Array, index: Array, values: Array) -> Array:
    """Linear interpolation that bridges neither a null nor a jump in the index."""
    result = np.interp(onto, index, values, left=np.nan, right=np.nan)
    if len(index) < 2:
        return result
    steps = np.diff(index)
    step = steps[np.clip(np.searchsorted(index, onto) - 1, 0, len(steps) - 1)]
    in_a_jump = (step > _LONGEST_STEP * np.median(steps)) & ~np.isin(onto, index)
    return np.where(in_a_jump, np.nan, result)


def _common_header(runs: Sequence[Logs]) -> WellHeader:
    facts = {}
    for run in reversed(runs):
        facts.update({key: value for key, value in asdict(run.header).items() if value is not None})
    return WellHeader(**facts)
