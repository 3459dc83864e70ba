"""Which volumes a run writes, and what each of them holds."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import printable, require, suggest
from invframe.methods import Setup
from invframe.methods.pieces import series_attributes
from invframe.methods.postprocessing import row_by_row
from invframe.properties import LABELS
from invframe.result import Result
from invframe.seismic.parameters import Parameters
from invframe.survey.execution.names import file_stems
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.project.facies_keys import FaciesKeys
from invframe.survey.project.output_keys import OutputKeys

_UNCERTAINTY_SUFFIXES = ("_std", "_p10", "_p90")
#: The volumes that have the shape of the seismic.
SEISMIC_VOLUMES = ("conditioned", "synthetic", "residual")
# The first words of the other volumes that a run writes.
_KINDS = (*SEISMIC_VOLUMES, "background", "facies")
_MEANINGS = {
    "conditioned": "the seismic as it is inverted",
    "synthetic": "the seismic that the result predicts",
    "residual": "conditioned less synthetic",
}
# SEG-Y's text header has no room for these signs.
_AS_ASCII = str.maketrans({"³": "3", "²": "2", "·": " ", "λ": "lambda-", "μ": "mu-", "ρ": "rho"})


def attribute_volumes(result: Result, keys: OutputKeys) -> dict[str, Array]:
    """What a method or its post-processors added, by the name of its file.

    Each has the shape ``(location, model time)``. A method's attribute with rows may have one for
    each angle of a gather, so those rows count only if `keys` names them.
    """
    found = {}
    for name, values in series_attributes(result).items():
        stem = f"attribute_{name}" if str(name).lower().partition("_")[0] in _KINDS else str(name)
        for row_name, row in row_by_row(stem, values, axes=1).items():
            if row_name == stem or row_name in (keys.volumes or ()):
                found[row_name] = row.astype(np.float32)
    return dict(zip(file_stems(list(found)), found.values(), strict=True))


def output_volumes(
    result: Result,
    parameters: Parameters,
    attributes: Mapping[str, Array],
    keys: OutputKeys,
    method: str,
) -> dict[str, Array]:
    """The traces of each file ``NAME.sgy``, by name, shape ``(location, model time)``.

    A quantity is derived from the model, unless it is among the method's `attributes`.
    """
    supplied = [
        name
        for name in attributes
        if not _is_uncertainty(name, [*attributes, *parameters.available])
    ]
    names = _quantities(keys, supplied, parameters)
    derived = [name for name in names if name not in supplied]
    available = parameters.attributes(result, derived)
    available |= {name: np.nan_to_num(values) for name, values in attributes.items()}

    volumes = {}
    for name in names:
        volumes[name] = available[name]
        for suffix in _UNCERTAINTY_SUFFIXES:
            if keys.uncertainty and name + suffix in available:
                volumes[name + suffix] = available[name + suffix]

    realisations = () if result.samples is None else result.samples
    require(
        keys.realisations <= len(realisations),
        f"output.realisations asks for {keys.realisations}, "
        f"but method {method} made {len(realisations)}. "
        "Use bayesian, jde or hybrid-de, with enough realisations.",
    )
    for number, model in enumerate(realisations[: keys.realisations], start=1):
        for name in derived:
            volumes[f"{name}_r{number:03d}"] = parameters.values(name, model)
    return volumes


def _is_uncertainty(name: str, quantities: Collection[str]) -> bool:
    return any(
        name.endswith(suffix) and name.removesuffix(suffix) in quantities
        for suffix in _UNCERTAINTY_SUFFIXES
    )


def _quantities(keys: OutputKeys, supplied: list[str], parameters: Parameters) -> list[str]:
    possible = dict.fromkeys([*supplied, *parameters.available])
    for name in keys.volumes or ():
        require(
            name in possible,
            f"output.volumes names '{name}', but this run gives only {', '.join(possible)}. "
            f"{suggest(name, possible)}",
        )
    return list(keys.volumes or dict.fromkeys([*parameters.quantities, *supplied]))


def background_volumes(setup: Setup, keys: OutputKeys) -> dict[str, Array]:
    """The background of each quantity that is written, shape ``(location, model time)``."""
    if not keys.background:
        return {}
    parameters = setup.calibration.parameters
    written = [name for name in keys.volumes or () if name in parameters.available]
    names = written or parameters.quantities
    return {f"background_{name}": parameters.values(name, setup.background) for name in names}


def seismic_volumes(
    setup: Setup, synthetic: Array, keys: OutputKeys, seismic: Seismic
) -> dict[str, Array]:
    """Seismic outputs, shape ``(location, channel, time)``, 0 where dead. Stacks get one each."""
    is_live = np.isfinite(setup.data)
    gathers = {
        "conditioned": setup.data,
        "synthetic": synthetic,
        "residual": setup.data - synthetic,
    }
    stems = stack_stems(seismic)
    volumes = {}
    for kind in SEISMIC_VOLUMES:
        if not getattr(keys, kind):
            continue
        values = np.where(is_live, gathers[kind], 0)
        if not stems:
            volumes[kind] = values
        for channel, stem in enumerate(stems):
            volumes[f"{kind}_{stem}"] = values[:, [channel]]
    return volumes


def stack_stems(seismic: Seismic) -> list[str]:
    """The file stems of several stacks. Gathers and a single stack need none."""
    if len(seismic.stacks) < 2:
        return []
    return file_stems([stack.file.stem for stack in seismic.stacks])


def fold_of(name: str, seismic: Seismic) -> int:
    """The traces that a volume has at each location."""
    return len(seismic.labels) if name in SEISMIC_VOLUMES else 1


def angle_scale(seismic: Seismic) -> float:
    """The degrees in one unit of the offset word of written angle gathers."""
    return 1.0 if np.allclose(seismic.labels, np.rint(seismic.labels)) else 0.01


def offset_words(seismic: Seismic, cells: Array) -> Array:
    """The offset header words of written gathers, shape ``(location, channel)``."""
    if seismic.by_offset:
        return np.rint(seismic.offsets(cells) / seismic.grid.length_unit)
    return np.tile(np.rint(seismic.labels / angle_scale(seismic)), (len(cells), 1))


def description(name: str, parameters: Parameters, facies: FaciesKeys) -> str:
    """What a volume such as ``vpvs_std`` holds, in ASCII, for its text header."""
    kind, _, rest = name.partition("_")
    quantity = rest if kind == "background" else re.sub(r"_(std|p10|p90|r\d+)$", "", name)
    if quantity in LABELS or quantity in parameters.names:
        meaning = printable(parameters.label(quantity).translate(_AS_ASCII))
    elif kind in _MEANINGS:
        meaning = _MEANINGS[kind]
    elif kind == "facies" and rest:
        meaning = f"the probability of {printable(facies.name_of(int(rest)))}"
    elif kind == "facies":
        meaning = "the code of the most likely facies"
    else:
        return f"Volume {name}."
    return f"Volume {name}: {meaning}."
