"""The wavelets' scale, the prior and the noise where no well is tied."""
