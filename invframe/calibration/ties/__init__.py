"""Well ties: each well's shift and stretch, and the wavelets that all wells share."""
