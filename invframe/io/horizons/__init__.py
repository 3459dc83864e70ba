"""Horizons: two-way times picked at line numbers, CDPs or coordinates, or gridded."""

from invframe.io.horizons.horizon import Horizon
from invframe.io.horizons.reading import has_a_horizon_format, read_horizon, read_horizons

__all__ = ["Horizon", "has_a_horizon_format", "read_horizon", "read_horizons"]
