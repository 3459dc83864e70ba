"""The background (low-frequency model) that the user gives, of up to three properties."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.calibration.logs.editing import gardner_density, mudrock_shear
from invframe.properties import ELASTIC, exponents_of
from invframe.seismic.parameters import Parameters
from invframe.survey.inputs.background_volumes import BackgroundVolume, ConstantBackground
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.project.keys import BackgroundKeys, VolumeKeys
from invframe.survey.project.segy_keys import HeaderBytes

_FROM_VP = {"vs": mudrock_shear, "density": gardner_density}


@dataclass(frozen=True, eq=False)
class GivenBackground:
    """Whichever properties the project gives.

    Attributes
    ----------
    sources : mapping
        By property.
    parameters : Parameters
        The rows that `read` gives.
    has_wells : bool
        Whether wells supply the properties that are not given. Otherwise those follow from Vp.
    """

    sources: Mapping[str, BackgroundVolume | ConstantBackground]
    parameters: Parameters
    has_wells: bool

    @classmethod
    def open(
        cls,
        keys: BackgroundKeys,
        seismic_bytes: HeaderBytes,
        seismic: Seismic,
        parameters: Parameters,
        has_wells: bool,
    ) -> GivenBackground:
        """Open the files, and check them against the seismic."""
        sources: dict[str, BackgroundVolume | ConstantBackground] = {}
        for name in ELASTIC:
            given = getattr(keys, name)
            if isinstance(given, Path | VolumeKeys):
                sources[name] = open_volume(name, name, keys, seismic_bytes, seismic)
            elif given is not None:
                sources[name] = ConstantBackground.of(name, given, getattr(keys.units, name))
        return cls(sources, parameters=parameters, has_wells=has_wells)

    @property
    def needs_wells(self) -> bool:
        """Whether the wells are to supply any of the background."""
        known = [name in self.sources or name in self._from_vp for name in ELASTIC]
        is_lacking = self._exponents[:, np.logical_not(known)].any()
        return self.has_wells and bool(is_lacking or self.parameters.others)

    @property
    def _exponents(self) -> Array:
        return exponents_of(self.parameters.names)

    @property
    def _from_vp(self) -> list[str]:
        """The properties that follow from a given Vp. Wells cannot supply a part of a row."""
        is_mixed = (np.count_nonzero(self._exponents, axis=1) > 1).any()
        if "vp" not in self.sources or (self.has_wells and not is_mixed):
            return []
        return [name for name in _FROM_VP if name not in self.sources]

    @property
    def notes(self) -> tuple[Note, ...]:
        """How the sources were read."""
        return tuple(note for source in self.sources.values() for note in source.notes)

    def read(self, cells: Array, times: Array) -> Array | None:
        """The model, shape ``(cell, property, time)``, or None if nothing is given.

        A row that the wells are to supply is NaN.
        """
        if not self.sources:
            return None
        model = np.full((len(cells), len(ELASTIC), len(times)), np.nan, np.float32)
        for row, name in enumerate(ELASTIC):
            if not self._exponents[:, row].any() and not self.parameters.others:
                continue
            if name in self.sources:
                model[:, row] = self.sources[name].read(cells, times)
            elif name in self._from_vp:
                model[:, row] = np.log(_FROM_VP[name](np.exp(model[:, 0])))
        return self.parameters.of_elastic(model, by_rule=not self.has_wells)


def open_volume(
    name: str, key: str, keys: BackgroundKeys, seismic_bytes: HeaderBytes, seismic: Seismic
) -> BackgroundVolume:
    """The SEG-Y of the property `name` that one `key` of ``[background]`` gives."""
    given = getattr(keys, key)
    if isinstance(given, Path):
        given = VolumeKeys(file=given)
    # The seismic's header bytes apply to the volumes too, unless the project sets theirs.
    general = keys.model_copy(update={"header_bytes": keys.header_bytes or seismic_bytes})
    volume = given.or_else(general)
    return BackgroundVolume.open(
        name,
        volume.open(given.file, key=f"background.{key}"),
        seismic.grid,
        seismic.sampling,
        unit=getattr(keys.units, name),
        null=volume.null_value,
        match=keys.match,
    )
