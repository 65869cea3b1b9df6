"""This module writes the shell command that reproduces a scene's figure from any folder.

A scene is all that the user has chosen to see. Its source is the model, preset, file or saved run that was opened.

`scene.shown` is its experiment at the chosen size, or quality, and `scene.page` says which figure of the result is
drawn. Two experiments with the same `identity()` give the same numbers.
"""

import contextlib
import shlex

from rich.cells import cell_len, set_cell_size

from ....engine import InputError
from ....engine.models import Model, UserModel, examples, model_files, read_model
from ....engine.models.python.loader import loaded_from
from ...plots.views.kinds import starting_on
from ...shared.options import command_line
from ...shared.sources import Origin, find_target
from ...text.formats import exact
from ..state.scene import Scene

_INDENT = "  "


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


def wrapped_command(command: str, width: int) -> str:
    """Return a command broken into lines of `width` columns, which a shell joins again when they are pasted.

    Each backslash stands in the last column, because a terminal would copy any spaces after it. An option stays with
    its value where both fit, and a word that is too long for any line is continued on the next.
    """
    options: list[list[str]] = []
    for word in shlex.split(command):
        if word.startswith("--") or not options:
            options.append([])
        options[-1].append(word)
    lines, room = [""], width - len(" \\")
    for option in options:
        for words in [option] if cell_len(shlex.join(option)) <= room - len(_INDENT) else [[each] for each in option]:
            text = shlex.join(words)
            if not lines[-1] or cell_len(f"{lines[-1]} {text}") <= room:
                lines[-1] = f"{lines[-1]} {text}" if lines[-1] else text
            elif cell_len(text) <= room - len(_INDENT):
                lines.append(_INDENT + text)
            else:
                lines += _pieces(words[0], width - len("\\"))
    return "\\\n".join([*(set_cell_size(line, width - 1) for line in lines[:-1]), lines[-1]])


def _pieces(word: str, width: int) -> list[str]:
    """Return a word as quoted pieces, each of which but the last fills `width` columns exactly."""

    def quoted(piece: str) -> str:
        return "'" + piece.replace("'", "'\\''") + "'"

    pieces = []
    while cell_len(quoted(word)) >= width:
        # A piece may be filled up with empty quotes, so the columns that it leaves must be even in number.
        spare = {end: width - cell_len(quoted(word[:end])) for end in range(1, min(len(word), width) + 1)}
        end = max((end for end, left in spare.items() if left >= 0 and left % 2 == 0), default=1)
        pieces.append(quoted(word[:end]) + "''" * (spare[end] // 2))
        word = word[end:]
    return [*pieces, quoted(word)]


def _model_option(scene: Scene) -> str | None:
    """Return what names the scene's model on a command line, or None if nothing does.

    That is the name of a built-in model, an example or a Python function, or else the path of a file that still has
    the model's text.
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
                is_example = path == examples().get(path.stem) == model_files()[path.stem]
                return path.stem if is_example else str(path.absolute())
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
