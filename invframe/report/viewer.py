"""Sections or maps between which the reader switches in place, without any script."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import spread_out
from invframe.report.colours import Scale
from invframe.report.findings import Maps, Section
from invframe.report.layers import BACKGROUND, RESULT, UNCERTAINTY, Layer
from invframe.report.overlay import Overlay
from invframe.report.pictures import Budget

# The bytes for the images of all sections, of the logs on them, and of all maps.
_SECTION_BYTES = 3_200_000
_LOG_BYTES = 500_000
_MAP_BYTES = 1_000_000
# A switch names at most this many of a section's wells.
_NAMED_WELLS = 3
_GRADIENT_STOPS = 17


@dataclass(frozen=True, eq=False)
class Place:
    """One section or slice, with the `images` of its layers, and those of its wells' `logs`."""

    label: str
    title: str
    overlay: Overlay
    images: Mapping[int, str]
    logs: Mapping[str, Mapping[int, str]]


@dataclass(frozen=True, eq=False)
class Viewer:
    """`places`, the `layers` that each of them has, and which of both show first."""

    name: str
    places: Sequence[Place]
    layers: Sequence[Layer]
    scales: Mapping[str, Scale]
    first_place: int = 0

    @classmethod
    def of_sections(
        cls, layers: Mapping[Section, Sequence[Layer]], scales: Mapping[str, Scale]
    ) -> Viewer:
        """A viewer of sections, from the layers of each."""
        fullest = max(layers.values(), key=len)
        images = _images(list(layers.values()), fullest, scales, _SECTION_BYTES)
        count = sum(len(layer.logs) for group in layers.values() for layer in group)
        budget = Budget(_LOG_BYTES, count)
        places = []
        for (section, section_layers), section_images in zip(layers.items(), images, strict=True):
            overlay = Overlay.of_a_section(section)
            logs: dict[str, dict[int, str]] = {well: {} for well in overlay.logs}
            for number, layer in _numbered(section_layers, fullest).items():
                for well in logs.keys() & layer.logs.keys():
                    scale = scales[layer.quantity]
                    logs[well][number] = budget.address(layer.logs[well][None], scale)
            title = section.title[:1].upper() + section.title[1:]
            places.append(Place(_label(section), title, overlay, images=section_images, logs=logs))
        return cls("section", places, fullest, scales)

    @classmethod
    def of_maps(
        cls, layers: Mapping[Maps, Sequence[Layer]], scales: Mapping[str, Scale], first: Maps
    ) -> Viewer:
        """A viewer of slices, from the layers of each."""
        fullest = max(layers.values(), key=len)
        upright = [
            [replace(layer, values=layer.values[:, ::-1]) for layer in slice_layers]
            for slice_layers in layers.values()
        ]
        places = []
        for maps, images in zip(layers, _images(upright, fullest, scales, _MAP_BYTES), strict=True):
            title = maps.title
            if not title and maps.time is not None:
                title = f"At {1000 * maps.time:.0f} ms"
            places.append(Place(maps.label, title, Overlay.of_a_map(maps), images, logs={}))
        return cls("map", places, fullest, scales, first_place=list(layers).index(first))

    @property
    def first_layer(self) -> int:
        """Impedance, or else the result's first quantity."""
        results = [layer for layer in self.layers if layer.group == RESULT]
        first = next((layer for layer in results if layer.quantity == "ip"), results[0])
        return self.layers.index(first)

    def gradient(self, layer: Layer) -> str:
        """The stops of a layer's colour bar, as a style sheet has them."""
        scale = self.scales[layer.quantity]
        colours = [f"#{bytes(rgb).hex()}" for rgb in scale.colours]
        if not scale.is_discrete:
            return ",".join(colours[place] for place in spread_out(len(colours), _GRADIENT_STOPS))
        edges = np.linspace(0, 100, len(colours) + 1)
        bands = zip(colours, edges[:-1], edges[1:], strict=True)
        return ",".join(f"{colour} {start:.2f}% {end:.2f}%" for colour, start, end in bands)


def _label(section: Section) -> str:
    names = section.through or list(section.wells)
    more = len(names) - _NAMED_WELLS
    named = ", ".join(names[:_NAMED_WELLS])
    return f"{named} and {more} more" if more > 0 else named


def _numbered(layers: Sequence[Layer], fullest: Sequence[Layer]) -> dict[int, Layer]:
    """Layers by index in `fullest`. Where a checkpoint lacks samples, a place has fewer."""
    if len(layers) == len(fullest):
        return dict(enumerate(layers))
    titles = [layer.title for layer in fullest]
    return {titles.index(layer.title): layer for layer in layers if layer.title in titles}


def _images(
    places: Sequence[Sequence[Layer]],
    fullest: Sequence[Layer],
    scales: Mapping[str, Scale],
    size: int,
) -> list[dict[int, str]]:
    images: list[dict[int, str]] = [{} for _ in places]
    waiting = [
        (place_images, number, layer)
        for place_images, layers in zip(images, places, strict=True)
        for number, layer in _numbered(layers, fullest).items()
    ]
    budget = Budget(size, len(waiting))
    # Smooth images need less than an equal part of the budget, so they go first.
    waiting.sort(key=lambda entry: entry[-1].group not in (BACKGROUND, UNCERTAINTY))
    for place_images, number, layer in waiting:
        place_images[number] = budget.address(layer.values, scales[layer.quantity])
    return images
