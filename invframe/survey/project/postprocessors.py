"""The post-processors that a project names."""

from functools import partial

from invframe._support.errors import InputError, require, suggest
from invframe._support.loading import load_named, names_code
from invframe.postprocessors import FXFilter, Postprocessor
from invframe.survey.project.keys import PostprocessorKeys

# A shorter window than the filter's default follows curved layers, and halves the halo.
_BUILT_IN = {"fx": partial(FXFilter, length=3, traces=16)}


def postprocessor_of(keys: PostprocessorKeys) -> Postprocessor:
    """A built-in post-processor, or a user's ``module:name``, which is an instance or makes one."""
    subject = f"inversion.postprocessors '{keys.name}'"
    require(
        keys.name in _BUILT_IN or names_code(keys.name),
        f"{subject} is neither built in nor a module:name. {suggest(keys.name, _BUILT_IN)}",
    )
    found = _BUILT_IN.get(keys.name) or load_named(keys.name, subject)
    if isinstance(found, Postprocessor):
        require(not keys.options, f"{subject} is an instance, so it takes no options.")
        return found
    try:
        made = found(**keys.options)
    except TypeError as error:
        raise InputError(f"{subject} cannot be made with these options: {error}.") from None
    require(isinstance(made, Postprocessor), f"{subject} is not a Postprocessor.")
    return made
