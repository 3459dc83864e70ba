"""Tying wells: a search that is judged against chance, a simple model, and a joint fit."""
