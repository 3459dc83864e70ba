"""The project file: its keys, how it is loaded, and the method that it names."""

from invframe.survey.project.keys import Project
from invframe.survey.project.loading import load_project
from invframe.survey.project.recipe import Recipe
from invframe.survey.project.settings import parse_settings

__all__ = ["Project", "Recipe", "load_project", "parse_settings"]
