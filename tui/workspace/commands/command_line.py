"""The command line that computes a scene's figure again, from any folder."""

import contextlib
import shlex

from ....engine import InputError
from ....engine.models import Model, UserModel, model_files, read_model
from ....engine.models.python.loader import as_named
from ...shared.options import command_line
from ...shared.sources import Origin, find_target
from ...text.formats import exact
from ..state.scene import Scene


def command_for(scene: Scene) -> str:
    """By options alone where they can say it all, and else from the scene's source."""
    model = _model_option(scene)
    if model and not scene.shown.linked:
        return shlex.join(command_line(scene.shown, scene.page, model))
    if words := _from_source(scene):
        return shlex.join(words)
    raise InputError("this needs more than options can say: save it as a preset (S), then run that")


def _model_option(scene: Scene) -> str | None:
    model: Model = scene.experiment.model
    if not isinstance(model, UserModel):
        return model.name
    if function := as_named(model):
        return function
    own = scene.source.model_file
    for path in [own] if own else model_files().values():
        with contextlib.suppress(InputError):  # it has been spoilt or removed since
            if read_model(path).text == model.text:
                return str(path.absolute())
    return None


def _from_source(scene: Scene) -> list[str] | None:
    """The source with other values set, if that is all that has changed."""
    source, wanted = scene.source, scene.shown
    if source.origin in (Origin.BUILT_IN_MODEL, Origin.MODEL_FILE, Origin.PYTHON_FUNCTION):
        return None
    subject = str(source.path.absolute()) if source.path else source.name
    base = find_target(subject).experiment.at(scene.quality)
    changed = {name: value for name, value in wanted.settings.items() if value != base.values.get(name)}
    try:
        again = base.edit(set=changed)
    except InputError:
        return None
    if again.identity() != wanted.identity():
        return None
    words = ["preyscope", "run", subject, "--quality", scene.quality]
    for name, value in changed.items():
        words += ["--set", f"{name}={exact(value)}"]
    return words if scene.page == scene.pages[0] else [*words, "--view", f"show={scene.page}"]
