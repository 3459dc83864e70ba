"""A first project file, drafted from the files in a folder."""

from invframe.survey.draft.project import draft_project

__all__ = ["draft_project"]
