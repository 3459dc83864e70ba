"""The images that a section or a map can show, each with the scale of its colours."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from invframe._support.arrays import Array
from invframe.report import colours
from invframe.report.colours import Scale
from invframe.report.findings import Maps, Section, Track
from invframe.report.quantities import display_label, displayed, displayed_deviation, short_name
from invframe.seismic.parameters import Parameters

#: The groups of layers.
SEISMIC = "Seismic"
RESIDUAL = "Residual"
RESULT = "Result"
BACKGROUND = "Background"
UNCERTAINTY = "Uncertainty"
FACIES = "Facies"
ANOMALY = "Anomaly"
ATTRIBUTE = "Attribute"

_SHOW_ANOMALIES = ("ip", "vpvs")
# Channels share a scale unless their amplitudes differ by more than this factor.
_ALIKE = 3.0
# About the most values of one image that count for its scale.
_SCALED_VALUES = 50_000


@dataclass(frozen=True, eq=False)
class Layer:
    """`values` of shape ``(across, down)``, with any `logs` that go with them, by well.

    Layers of one `quantity` have one scale. `label` names the scale of a property or of its
    standard deviation.
    """

    group: str
    name: str
    quantity: str
    values: Array
    logs: Mapping[str, Array] = field(default_factory=dict)
    label: str = ""

    @property
    def title(self) -> str:
        """The layer's name in full."""
        return self.name if self.group == RESULT else f"{self.group}: {self.name}"


def section_layers(section: Section, facies: Mapping[int, str]) -> list[Layer]:
    """All layers of a section, by group."""
    parameters = section.parameters
    layers = _of_the_seismic(section)
    layers += _of_a_model(RESULT, section.model, section.tracks, parameters)
    if section.background is not None:
        layers += _of_a_model(BACKGROUND, section.background, section.tracks, parameters)
    for name, deviation in parameters.deviations(section.std, section.derived_std).items():
        values, label = displayed_deviation(name, section.model, deviation, parameters)
        title = short_name(name, parameters)
        layers.append(Layer(UNCERTAINTY, title, f"{name}_std", values, label=label))
    layers += _of_attributes(section.attributes)
    if section.facies is not None and facies:
        layers += _of_facies(section.facies, facies, section.tracks)
    return layers


def map_layers(maps: Maps, facies: Mapping[int, str]) -> list[Layer]:
    """All layers of a slice, with crosslines across and inlines down."""
    model = maps.model.transpose(1, 2, 0)
    parameters = maps.parameters
    layers = _of_a_model(RESULT, model, tracks=(), parameters=parameters)
    for name, values in parameters.transformed(model).items():
        if name in _SHOW_ANOMALIES and np.isfinite(values).any():
            departure = 100 * np.expm1(values - np.nanmedian(values))
            layers.append(Layer(ANOMALY, short_name(name, parameters), "anomaly", departure))
    layers += _of_attributes({name: values.T for name, values in maps.attributes.items()})
    if maps.facies is not None and facies:
        layers += _of_facies(maps.facies.transpose(1, 2, 0), facies, tracks=())
    if maps.residual is not None:
        layers.append(Layer(RESIDUAL, "whole trace", "unexplained", 100 * maps.residual.T))
    return layers


def _of_the_seismic(section: Section) -> list[Layer]:
    layers = []
    tied = {track.name: track.synthetic for track in section.tracks if track.synthetic is not None}
    for group, gathers in ((SEISMIC, section.data), (RESIDUAL, section.residual)):
        if gathers is None:
            continue
        names = section.channels or [f"angle {place + 1}" for place in range(gathers.shape[1])]
        for place, name in enumerate(names):
            logs = {}
            if group == SEISMIC:
                logs = {well: synthetic[place] for well, synthetic in tied.items()}
            layers.append(Layer(group, name, f"amplitude {place}", gathers[:, place], logs))
    return layers


def _of_a_model(
    group: str, model: Array, tracks: Sequence[Track], parameters: Parameters
) -> list[Layer]:
    by_well = {track.name: displayed(track.logs, parameters) for track in tracks}
    layers = []
    for name, values in displayed(model, parameters).items():
        logs = {well: curves[name] for well, curves in by_well.items()}
        title = short_name(name, parameters)
        layers.append(Layer(group, title, name, values, logs, display_label(name, parameters)))
    return layers


def _of_attributes(attributes: Mapping[str, Array]) -> list[Layer]:
    return [
        Layer(ATTRIBUTE, name, f"attribute {name}", values, label=name)
        for name, values in attributes.items()
    ]


def _of_facies(
    probabilities: Array, names: Mapping[int, str], tracks: Sequence[Track]
) -> list[Layer]:
    logged = {
        track.name: places_of(track.facies, names) for track in tracks if track.facies is not None
    }
    likeliest = np.where(np.isnan(probabilities[:, 0]), np.nan, probabilities.argmax(axis=1))
    layers = [Layer(FACIES, "most likely", "facies", likeliest, logged)]
    for place, name in enumerate(names.values()):
        logs = {well: np.where(np.isnan(log), np.nan, log == place) for well, log in logged.items()}
        layers.append(Layer(FACIES, name, "probability", probabilities[:, place], logs))
    return layers


def places_of(codes: Array, names: Mapping[int, str]) -> Array:
    """Each code's index among the facies, or NaN."""
    matches = np.equal.outer(codes, list(names))
    return np.where(matches.any(axis=-1), matches.argmax(axis=-1), np.nan)


def scales_of(layers: Sequence[Layer], facies: Mapping[int, str]) -> dict[str, Scale]:
    """A colour scale for each quantity, which holds in all its layers."""
    samples: dict[str, list[Array]] = {}
    for layer in layers:
        # A low-frequency model or a residual takes the scale of what it is compared with.
        collected = samples.setdefault(layer.quantity, [])
        if layer.group not in (BACKGROUND, RESIDUAL) or not collected:
            collected.append(layer.values.ravel()[:: 1 + layer.values.size // _SCALED_VALUES])
    examples = {layer.quantity: layer for layer in layers}
    scales = {
        name: _scale(examples[name], np.concatenate(parts), facies)
        for name, parts in samples.items()
    }

    amplitudes = {name: scale for name, scale in scales.items() if name.startswith("amplitude")}
    widest = max(amplitudes.values(), key=lambda scale: scale.high, default=None)
    if widest and all(_ALIKE * scale.high >= widest.high for scale in amplitudes.values()):
        scales |= dict.fromkeys(amplitudes, widest)
    return scales


def _scale(layer: Layer, values: Array, facies: Mapping[int, str]) -> Scale:
    quantity = layer.quantity
    if layer.label:
        palette = colours.STANDARD_DEVIATION if layer.group == UNCERTAINTY else colours.PROPERTY
        return Scale.of(layer.label, palette, values)
    if quantity == "unexplained":
        label = "RMS residual over RMS seismic (%)"
        return Scale.of(label, colours.UNEXPLAINED, values, from_zero=True)
    if quantity == "anomaly":
        return Scale.about_zero("Departure from the slice's median (%)", colours.CORRECTION, values)
    if quantity == "probability":
        return Scale.between("Probability", colours.PROBABILITY, 0, 1)
    if quantity == "facies":
        return Scale.of_facies(list(facies.values()))
    return Scale.about_zero("Amplitude", colours.SEISMIC, values)
