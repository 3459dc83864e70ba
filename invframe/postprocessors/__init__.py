"""Steps from one result to another."""

from invframe.postprocessors.attributes import ElasticAttributes
from invframe.postprocessors.elastic_parameters import ElasticParameters
from invframe.postprocessors.facies.probabilities import FaciesProbabilities
from invframe.postprocessors.facies.resolution import Resolution
from invframe.postprocessors.facies.score import FaciesScore
from invframe.postprocessors.facies.statistics import FaciesStatistics
from invframe.postprocessors.fx_filter import FXFilter
from invframe.postprocessors.impedance import GLI, RecursiveInversion
from invframe.postprocessors.postprocessor import Postprocessor, with_model

__all__ = [
    "GLI",
    "ElasticAttributes",
    "ElasticParameters",
    "FXFilter",
    "FaciesProbabilities",
    "FaciesScore",
    "FaciesStatistics",
    "Postprocessor",
    "RecursiveInversion",
    "Resolution",
    "with_model",
]
