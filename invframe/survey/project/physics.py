"""The seismic model that a project or its method names."""

from invframe._support.errors import InputError, require
from invframe._support.loading import load_named, names_code
from invframe.seismic import SeismicModel
from invframe.survey.project.keys import Project


def seismic_model_of(project: Project, of_the_method: SeismicModel | None) -> SeismicModel:
    """The method's seismic model, or ``seismic.model``, or the default. It has no channels yet."""
    name = project.seismic.model
    if name is None:
        return of_the_method or SeismicModel()
    require(
        of_the_method is None,
        f"seismic.model is '{name}', but the method has a seismic model of its own. "
        "Remove the key, or choose another method.",
    )
    if not names_code(name):
        return SeismicModel(form=name)
    found = load_named(name, subject=f"seismic.model '{name}'")
    if isinstance(found, type) and issubclass(found, SeismicModel):
        try:
            return found()
        except TypeError as error:
            raise InputError(f"seismic.model '{name}' needs arguments: {error}.") from None
    require(
        isinstance(found, SeismicModel),
        f"seismic.model '{name}' is neither a SeismicModel nor a subclass of it.",
    )
    return found
