"""Well ties: each well's bulk shift, stretch and squeeze, and the wavelets common to all."""
