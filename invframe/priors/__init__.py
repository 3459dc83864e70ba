"""What is known of the model before the data."""

from invframe.priors.bounds import Bounds
from invframe.priors.fractal import Fractal
from invframe.priors.fractional_noise import fractional_noise, hurst_exponent
from invframe.priors.gaussian import Gaussian
from invframe.priors.prior import Draws, Prior

__all__ = ["Bounds", "Draws", "Fractal", "Gaussian", "Prior", "fractional_noise", "hurst_exponent"]
