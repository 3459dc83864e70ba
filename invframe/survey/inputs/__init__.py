"""A project's seismic, wells, horizons and backgrounds, opened on one grid."""
