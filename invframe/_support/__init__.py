"""Helpers that know nothing of seismic: arrays, errors, notes, progress and the like."""
