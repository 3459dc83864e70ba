"""How a model's quantities are named and scaled on the page."""

import numpy as np

from invframe._support.arrays import Array
from invframe.result import Z80
from invframe.seismic.parameters import Parameters

# Impedances are shown in millions, which gives short numbers.
_IN_MILLIONS = {"ip": "Ip (10⁶ kg/m²s)", "is": "Is (10⁶ kg/m²s)"}
# Quantities in a sentence, in the order in which the verdict looks for one that is measured.
_WORDS = {"ip": "impedance", "vp": "Vp", "vs": "Vs", "density": "density", "vpvs": "Vp/Vs"}


def short_name(quantity: str, parameters: Parameters) -> str:
    """A quantity's label without the unit."""
    return parameters.label(quantity).partition(" (")[0]


def words_for(parameters: Parameters) -> dict[str, str]:
    """Each of the quantities as a sentence names it, impedance first."""
    usual = {name: word for name, word in _WORDS.items() if name in parameters.quantities}
    others = [name for name in parameters.quantities if name not in usual]
    return usual | {name: short_name(name, parameters) for name in others}


def display_label(quantity: str, parameters: Parameters) -> str:
    """A quantity's label, with the unit in which it is `displayed`."""
    return _IN_MILLIONS.get(quantity, parameters.label(quantity))


def displayed(model: Array, parameters: Parameters) -> dict[str, Array]:
    """The values of each quantity, from a model of shape ``(..., row, time)``."""
    rows = parameters.transformed(model)
    return {name: _values(name, row, parameters) for name, row in rows.items()}


def _values(quantity: str, row: Array, parameters: Parameters) -> Array:
    values = parameters.from_row(quantity, row)
    return values / 1e6 if quantity in _IN_MILLIONS else values


def interval_of(
    quantity: str, model: Array, deviation: Array, parameters: Parameters
) -> tuple[Array, Array]:
    """The ends of the 80% interval as they are `displayed`, from the `deviation` of its row."""
    row = parameters.transformed(model)[quantity]
    reach = Z80 * deviation
    return _values(quantity, row - reach, parameters), _values(quantity, row + reach, parameters)


def displayed_deviation(
    quantity: str, model: Array, deviation: Array, parameters: Parameters
) -> tuple[Array, str]:
    """A row's standard deviation in per cent or in the quantity's unit, and its label."""
    if parameters.is_logarithm(quantity):
        return 100 * deviation, f"Standard deviation of {short_name(quantity, parameters)} (%)"
    slope = parameters.slope(quantity, parameters.transformed(model)[quantity])
    return np.asarray(slope * deviation), f"Standard deviation of {parameters.label(quantity)}"
