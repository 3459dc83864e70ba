"""LAS files of the measured and the inverted curves along a well."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import printable
from invframe.calibration import WellScore
from invframe.seismic.parameters import Parameters
from invframe.well import Well

# Metres between the rows in depth.
_DEPTH_STEP = 0.5
_NULL = -999.25
# Each quantity's mnemonic, unit and name.
_QUANTITIES = {
    "vp": ("VP", "M/S", "Vp"),
    "vs": ("VS", "M/S", "Vs"),
    "density": ("RHOB", "KG/M3", "Density"),
    "ip": ("IP", "KG/M2/S", "P impedance"),
    "is": ("IS", "KG/M2/S", "S impedance"),
    "vpvs": ("VPVS", "", "Vp/Vs"),
}
_DEPTHS = {"md": "Measured depth", "tvd": "True vertical depth", "tvdss": "Depth below sea level"}


@dataclass(frozen=True, eq=False)
class _Curve:
    mnemonic: str
    unit: str
    description: str
    values: Array


@dataclass(frozen=True, eq=False)
class WellLogs:
    """All that is known along one well.

    Attributes
    ----------
    well : Well
        The logs, at the times that the tie gave them.
    score : WellScore
        The result along the well.
    blind : WellScore or None
    probabilities : mapping of int to array, shape (time,)
        By the code of each facies.
    facies_names : mapping of int to str
    """

    well: Well
    score: WellScore
    blind: WellScore | None
    probabilities: Mapping[int, Array]
    facies_names: Mapping[int, str]

    def in_time(self) -> str:
        """The LAS text in time, at the samples of the volumes."""
        well = self.well
        times = self.score.times
        curves = [_Curve("TWT", "MS", "Two-way time", 1000 * times)]
        curves += self._depths(times, kinds=list(well.depths))
        curves += _measured(well.sample(times), well.measured_at(times), self.score.parameters)
        curves += self._logged_facies(well.facies_at(times))
        return _las_text(well.name, [*curves, *self._results(times)])

    def in_depth(self) -> str:
        """The LAS text in depth, over all of the logs, along the kind of depth they came in."""
        well = self.well
        kind, *other_kinds = well.depths
        known = well.depths[kind]
        steps = np.arange(np.ceil(known[0] / _DEPTH_STEP), np.floor(known[-1] / _DEPTH_STEP) + 1)
        depths = _DEPTH_STEP * steps
        times = np.interp(depths, known, well.times)
        nearest = np.rint(np.interp(times, well.times, np.arange(len(known)))).astype(int)
        logs = np.array([np.interp(times, well.times, row) for row in well.model])

        curves = [_Curve("DEPT" if kind == "md" else kind.upper(), "M", _DEPTHS[kind], depths)]
        curves += self._depths(times, other_kinds)
        curves.append(_Curve("TWT", "MS", "Two-way time", 1000 * times))
        curves += _measured(logs, well.measured[:, nearest], self.score.parameters)
        if well.facies is not None:
            curves += self._logged_facies(well.facies[nearest])
        return _las_text(well.name, [*curves, *self._results(times)])

    def _depths(self, times: Array, kinds: Sequence[str]) -> list[_Curve]:
        curves = []
        for kind in kinds:
            values = np.interp(
                times, self.well.times, self.well.depths[kind], left=np.nan, right=np.nan
            )
            curves.append(_Curve(kind.upper(), "M", _DEPTHS[kind], values))
        return curves

    def _logged_facies(self, codes: Array) -> list[_Curve]:
        if self.well.facies is None:
            return []
        return [_Curve("FACIES", "", "Facies, logged", codes)]

    def _results(self, times: Array) -> list[_Curve]:
        score = self.score

        def at_the_rows(values: Array) -> Array:
            return np.interp(times, score.times, values, left=np.nan, right=np.nan)

        kinds = {"INV": ("inverted", score.model), "BKG": ("background", score.background)}
        if self.blind is not None:
            kinds["BLIND"] = ("inverted with this well left out", self.blind.model)
        curves = []
        parameters = score.parameters
        for name, inverted in parameters.transformed(score.model).items():
            mnemonic, unit, title = _heading(name, parameters)
            filtered = np.where(
                score.measured_in(name), parameters.values(name, score.logs), np.nan
            )
            text = f"{title}, measured, with the high cut at which it is scored"
            curves.append(_Curve(f"{mnemonic}_FLT", unit, text, at_the_rows(filtered)))
            for suffix, (meaning, model) in kinds.items():
                values = at_the_rows(parameters.values(name, model))
                curves.append(_Curve(f"{mnemonic}_{suffix}", unit, f"{title}, {meaning}", values))
            if name in score.deviations:
                values = at_the_rows(parameters.slope(name, inverted) * score.deviations[name])
                text = f"{title}, standard deviation"
                curves.append(_Curve(f"{mnemonic}_STD", unit, text, values))
        for code, probability in self.probabilities.items():
            text = f"Probability of {self.facies_names[code]}"
            curves.append(_Curve(f"PROB_{code}", "", text, at_the_rows(probability)))
        return curves


def _heading(name: str, parameters: Parameters) -> tuple[str, str, str]:
    """A quantity's mnemonic, unit and name."""
    return _QUANTITIES.get(name, (name.upper(), "", parameters.label(name)))


def _measured(model: Array, is_measured: Array, parameters: Parameters) -> list[_Curve]:
    curves = []
    for name, row in parameters.transformed(np.where(is_measured, model, np.nan)).items():
        mnemonic, unit, title = _heading(name, parameters)
        curves.append(_Curve(mnemonic, unit, f"{title}, measured", parameters.from_row(name, row)))
    return curves


def _las_text(well: str, curves: Sequence[_Curve]) -> str:
    import lasio

    las = lasio.LASFile()
    las.well["WELL"].value = printable(well)
    las.well["NULL"].value = _NULL
    for curve in curves:
        # A line's last colon starts its description.
        description = printable(curve.description).replace(":", ";")
        las.append_curve(curve.mnemonic, curve.values, curve.unit, descr=description)
    text = io.StringIO()
    las.write(text, version=2.0, fmt="%.4f")
    return text.getvalue()
