"""The seismic model."""
