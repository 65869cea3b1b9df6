"""This module writes the shell command that reproduces a scene's figure from any folder.

A scene is all that the user has chosen to see. Its source is the model, preset, file or saved run that was opened.

`scene.shown` is its experiment at the chosen size, or quality, and `scene.page` says which figure of the result is
drawn. Two experiments with the same `identity()` give the same numbers.
"""

import contextlib
import shlex

from ....engine import InputError
from ....engine.models import Model, UserModel, model_files, read_model
from ....engine.models.python.loader import loaded_from
from ...plots.views.kinds import starting_on
from ...shared.options import command_line
from ...shared.sources import Origin, find_target
from ...text.formats import exact
from ..state.scene import Scene


def command_for(scene: Scene) -> str:
    """Return the command that computes the scene's figure, or raise InputError if no command can.

    It uses options alone where they can describe the whole experiment, and otherwise starts from the scene's source.

    They cannot describe linked parameters, which move in step with a swept one, or cases, or data that have no file.
    """
    model = _model_option(scene)
    has_unnamed_data = scene.shown.data and not scene.shown.data.path
    if model and not (scene.shown.linked or scene.shown.cases or has_unnamed_data):
        return shlex.join(command_line(starting_on(scene.shown, scene.page), scene.page, model))
    if words := _from_source(scene):
        return shlex.join(words)
    raise InputError("this needs more than options can say: save it as a preset (S), then run that")


def _model_option(scene: Scene) -> str | None:
    """Return what names the scene's model on a command line, or None if nothing does.

    That is a built-in model's name, a Python function's name, or the path of a file that still has the model's text.
    """
    model: Model = scene.experiment.model
    if not isinstance(model, UserModel):
        return model.name
    if function := loaded_from(model):
        return function
    source_file = scene.source.model_file
    for path in [source_file] if source_file else model_files().values():
        with contextlib.suppress(InputError):  # The file may have been broken or removed since.
            if read_model(path).text == model.text:
                return str(path.absolute())
    return None


def _from_source(scene: Scene) -> list[str] | None:
    """Return the words of a command that runs the scene's source with some parameters set to other values.

    Return None if the source is only a model, or if more than parameter values has changed.
    """
    source, wanted = scene.source, scene.shown
    if source.origin.is_model:
        return None
    subject = str(source.path.absolute()) if source.path else source.name
    if source.origin is Origin.PICTURE and source.path:  # Its name ends in the letter of a panel, if it needs one.
        subject += source.name.removeprefix(source.path.name)
    base = find_target(subject).experiment.at(scene.quality)
    changed = {name: value for name, value in wanted.settings.items() if value != base.values.get(name)}
    try:
        rebuilt = base.edit(set=changed)
    except InputError:
        return None
    if (rebuilt.identity(), rebuilt.arguments()["where"]) != (wanted.identity(), wanted.arguments()["where"]):
        return None
    words = ["preyscope", "run", subject, "--quality", scene.quality]
    for name, value in changed.items():
        words += ["--set", f"{name}={exact(value)}"]
    return words if scene.page == scene.pages[0] else [*words, "--view", f"show={scene.page}"]
