"""Facies probabilities, from an inverted model and the wells' facies."""
