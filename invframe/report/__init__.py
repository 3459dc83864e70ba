"""Plots, which return Matplotlib figures, and the HTML pages that are made of them."""

from invframe.report.checks import Corrections, FaciesFindings, TieView
from invframe.report.findings import Findings, Maps, Section, Track
from invframe.report.gather import plot_gather
from invframe.report.landscape import plot_objective_plane
from invframe.report.page import render_report, render_tie_report
from invframe.report.volumes import (
    plot_crossplot,
    plot_maps,
    plot_residuals,
    plot_sections,
    plot_uncertainty,
)
from invframe.report.wavelets import plot_wavelets
from invframe.report.wells import plot_logs, plot_tie

__all__ = [
    "Corrections",
    "FaciesFindings",
    "Findings",
    "Maps",
    "Section",
    "TieView",
    "Track",
    "plot_crossplot",
    "plot_gather",
    "plot_logs",
    "plot_maps",
    "plot_objective_plane",
    "plot_residuals",
    "plot_sections",
    "plot_tie",
    "plot_uncertainty",
    "plot_wavelets",
    "render_report",
    "render_tie_report",
]
