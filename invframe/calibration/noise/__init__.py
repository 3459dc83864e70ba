"""The noise's covariance, how it varies, and what the posterior leaves out."""
