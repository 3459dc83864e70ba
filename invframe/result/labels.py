"""The names and coordinates of labelled data, kept so that a result can be labelled alike."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array

if TYPE_CHECKING:
    import xarray


def is_labelled(values: object) -> bool:
    """Whether `values` is an xarray DataArray, by duck typing, since xarray is slow to import."""
    return hasattr(values, "dims") and hasattr(values, "coords")


@dataclass(frozen=True, eq=False)
class Labels:
    """The names of the axes of `locations`, `data` and `model`, and coordinates along any of them.

    The model's are None unless the start was labelled too.
    """

    locations: tuple[str, ...]
    data: tuple[str, ...]
    model: tuple[str, ...] | None
    coords: xarray.Dataset

    @classmethod
    def of(cls, data: Any, start: Any, leading: int, model_rank: int) -> Labels | None:
        """The labels of the user's arrays, whose first `leading` axes count locations."""
        if not is_labelled(data):
            return None
        locations = data.dims[:leading]
        coords = data.coords.to_dataset()
        model = None
        if is_labelled(start):
            model_dims = tuple(name for name in start.dims if name not in locations)
            clash = any(
                name in data.sizes and data.sizes[name] != start.sizes[name] for name in model_dims
            )
            if len(model_dims) == model_rank and not clash:
                model = model_dims
                fresh = {name: start.coords[name].variable for name in start.coords}
                coords = coords.assign_coords({**fresh, **coords.coords.variables})
        return cls(locations=locations, data=data.dims[leading:], model=model, coords=coords)

    def take(self, index: Array) -> Labels:
        """The labels at some places along the first axis of locations."""
        first = self.locations[0]
        coords = self.coords.isel({first: index}, missing_dims="ignore")
        kept = self.locations if np.ndim(index) else self.locations[1:]
        return replace(self, locations=kept, coords=coords)

    @classmethod
    def join(cls, parts: Sequence[Labels]) -> Labels:
        """The labels of consecutive batches."""
        import xarray

        first = parts[0]
        if first.locations[0] not in first.coords.dims:
            return first
        coords = xarray.concat(
            [part.coords for part in parts],
            dim=first.locations[0],
            coords="minimal",
            compat="override",
            join="exact",
        )
        return replace(first, coords=coords)
