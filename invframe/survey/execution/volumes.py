"""Which volumes a run writes, and what each of them holds."""

import re

from invframe.arrays import Array
from invframe.errors import require
from invframe.postprocessors import ElasticAttributes
from invframe.postprocessors.attributes import attribute
from invframe.properties import LABELS
from invframe.result import Result
from invframe.survey.project.keys import OutputKeys

_DEFAULT_VOLUMES = ("vp", "vs", "density", "ip", "vpvs")
_UNCERTAINTY_SUFFIXES = ("_std", "_p10", "_p90")
# SEG-Y's text header has no room for these signs.
_AS_ASCII = str.maketrans({"³": "3", "²": "2", "·": " ", "λ": "lambda-", "μ": "mu-", "ρ": "rho"})


def output_volumes(result: Result, keys: OutputKeys, method: str) -> dict[str, Array]:
    """The traces of each file ``NAME.sgy``, by name, shape ``(location, model time)``.

    A quantity is derived from the model, unless the method put it in ``result.attributes``.
    """
    supplied = [name for name in LABELS if name in result.attributes]
    names = _quantities(keys, supplied, acoustic=result.model.shape[-2] == 1)
    derived = [name for name in names if name not in supplied]
    available = (
        ElasticAttributes(derived).process(result).attributes if derived else result.attributes
    )

    volumes = {}
    for name in names:
        volumes[name] = available[name]
        for suffix in _UNCERTAINTY_SUFFIXES:
            if keys.uncertainty and name + suffix in available:
                volumes[name + suffix] = available[name + suffix]

    realisations = () if result.samples is None else result.samples
    require(
        keys.realisations <= len(realisations),
        f"output.realisations asks for {keys.realisations}, but method {method} made "
        f"{len(realisations)}. Use bayesian, jde or hybrid-de, with enough realisations.",
    )
    for number, model in enumerate(realisations[: keys.realisations], start=1):
        for name in derived:
            volumes[f"{name}_r{number:03d}"] = attribute(name, model)
    return volumes


def _quantities(keys: OutputKeys, supplied: list[str], acoustic: bool) -> list[str]:
    if not acoustic:
        return list(keys.volumes or _DEFAULT_VOLUMES)
    possible = supplied if "ip" in supplied else [*supplied, "ip"]
    names = list(keys.volumes or possible)
    require(
        set(names) <= set(possible),
        f"A single stack gives only {' and '.join(possible)}. Correct output.volumes.",
    )
    return names


def description(name: str) -> str:
    """What a volume such as ``vpvs_std`` holds, in ASCII, for its text header."""
    quantity = re.sub(r"_(std|p10|p90|r\d+)$", "", name)
    if quantity not in LABELS:
        return f"Volume {name}."
    return f"Volume {name}: {LABELS[quantity].translate(_AS_ASCII)}."
