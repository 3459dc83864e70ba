"""What every inversion returns, and its forms as a dataset and as a picture."""

from invframe.result.record import Z80, Result, percentile

__all__ = ["Z80", "Result", "percentile"]
