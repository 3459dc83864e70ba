"""Series in time: their axis, their spectra, wavelets, and the lags between them."""
