"""This module holds the actions that ask the user what to show, and then change the workspace or the live pane.

The workspace is the app's state. Its scene is all that the user has chosen to see, including the experiment. A figure
has pages, each of which shows some of the measured quantities. The live pane animates the run at the figure's cursor.
"""

from functools import partial
from typing import NamedTuple

from ...engine import InputError
from ...engine.experiment.cells import DEFAULT_SAMPLES
from ...engine.measures.attractors import DEFAULT_STARTS
from ...engine.measures.likelihood import DEFAULT_PARTICLES
from ...engine.measures.rhythms import DEFAULT_LAGS
from ..shared import edits
from ..workspace.commands import display, view_kinds
from ..workspace.state.scene import Scene
from ..workspace.state.workspace import Workspace
from .dialogs import InputDialog, ListDialog, TextDialog
from .panes.about import describe
from .panes.live import LivePane
from .user import User


class Question(NamedTuple):
    """A question asks for the value of an option. `action` names it in the palette."""

    action: str
    title: str
    explanation: str


OPTION_QUESTIONS = {
    "effort": Question(
        "choose the effort of the search for cycles",
        "Effort of the search",
        "A greater effort tries more starting guesses, so it misses fewer cycles and takes longer. "
        "Leave it empty to have 8 for a single cell, falling to 1 for a large sweep.",
    ),
    "invaders": Question(
        "choose who invades",
        "Invaders",
        "Name variables, lattices or sites, as in y,P. Join the stages of one species, as in J+A. "
        "Leave it empty for every species that stays absent once it is absent.",
    ),
    "trait": Question(
        "find where evolution stops: choose the trait",
        "The trait that evolves",
        "Name the resident's parameter, which must be swept, and then the mutant's, as in u:v. "
        "Leave it empty to take the strategies off the figure.",
    ),
    "starts": Question(
        "choose how many starts are tried",
        "Starts in each cell",
        f"More starts find smaller basins, and take longer. Leave it empty for {DEFAULT_STARTS}.",
    ),
    "lags": Question(
        "choose the longest lag of the autocorrelation",
        "Longest lag",
        f"Give a number of steps, well below the number recorded. Leave it empty for {DEFAULT_LAGS}.",
    ),
    "bins": Question(
        "choose the number of bins or of frequencies",
        "Bins",
        "More bins show finer detail in a histogram or a power spectrum, but need more steps. Leave it empty for 400.",
    ),
    "samples": Question(
        "choose the number of samples",
        "Samples",
        f"A power of two is spread most evenly. Leave it empty for {DEFAULT_SAMPLES}.",
    ),
    "where": Question(
        "keep only what passes a test (where)",
        "Test",
        "Write a formula of columns and parameters, as in regime == chaotic and min_y > 0.01. "
        "What fails is grey or blank, and is not exported. Leave it empty to keep everything.",
    ),
    "cases": Question(
        "read your own parameter sets (cases)",
        "Cases",
        "Name a CSV file that has a column for each parameter, and a line for each case.",
    ),
    "data": Question(
        "read a census to compare with the model (data)",
        "Data",
        "Name a CSV file that has a column of times, and columns of counts named as in the model. "
        "Leave it empty to take the data away.",
    ),
    "particles": Question(
        "choose the number of particles for the likelihood",
        "Particles",
        f"Four times as many halve the likelihood's error. Leave it empty for {DEFAULT_PARTICLES}.",
    ),
    "window": Question(
        "choose the window of the starts or of the histogram",
        "Window",
        "Give a range for any variable, as in x=0:1, y=0:2. Leave it empty for the usual ones.",
    ),
}


_OWN_WORDS = "Leave it empty for the usual one, or type - for none."
TEXT_QUESTIONS = {
    "title": Question("write the title of the exported picture", "Title", _OWN_WORDS),
    "xlabel": Question("label the x axis", "Label of the x axis", _OWN_WORDS),
    "ylabel": Question("label the y axis", "Label of the y axis", _OWN_WORDS),
    "clabel": Question("label the colour bar", "Label of the colour bar", _OWN_WORDS),
    "size": Question(
        "set the size of the exported picture",
        "Size",
        "Give the width and the height in millimetres, as in 85x60, or the width alone. Leave it empty for the usual.",
    ),
}


async def choose_view(workspace: Workspace, user: User) -> None:
    """Offer the other kinds of view that suit the result, and show the one that is chosen."""
    if not (options := view_kinds.view_options(workspace.scene)):
        raise InputError("this result has only one kind of view; M asks another question, and Enter shows one point")
    lines = {f"{kind:<24} {view_kinds.MEANINGS[kind]}": scene for kind, scene in options.items()}
    if scene := await user.ask(ListDialog("Draw it as", lines)):
        workspace.show(scene)


async def choose_split(workspace: Workspace, user: User) -> None:
    """Split overlaid curves or diagrams into panels, or overlay them again. Ask how, if there are several ways."""
    if not (options := view_kinds.split_options(workspace.scene)):
        raise InputError("nothing is overlaid here; type a list such as 1, 2, 3 for a second parameter")
    if scene := await user.ask(ListDialog("Panels", options)) if len(options) > 1 else next(iter(options.values())):
        workspace.show(scene)


async def choose_text(workspace: Workspace, user: User, key: str) -> None:
    """Ask for one of `TEXT_QUESTIONS`, and put it in the view."""
    scene, question = workspace.scene, TEXT_QUESTIONS[key]
    present = scene.experiment.view.document().get(key)
    changed = partial(view_kinds.with_text, scene, key)
    dialog = InputDialog(question.title, question.explanation, "-" if present == "" else present or "", changed)
    if (text := await user.ask(dialog)) is not None:
        workspace.show(changed(text))


async def choose_periods(workspace: Workspace, user: User) -> None:
    """Ask for the periods of the cycles to find or follow, and apply them to the figure."""
    scene = workspace.scene

    def changed(periods: str) -> Scene:
        """Return the scene with these periods. The dialog uses the InputError that this may raise to refuse them."""
        return scene.edited_to(edits.with_periods(scene.experiment, periods))

    explanation = (
        "Of the cycles to find, or to follow to their bifurcations: 1,2,4 or 1:8. Leave it empty for the usual."
    )
    periods = await user.ask(
        InputDialog("Periods", explanation, scene.experiment.document().get("periods", ""), changed)
    )
    if periods is not None:
        workspace.change(changed(periods).experiment)


async def choose_option(workspace: Workspace, user: User, name: str) -> None:
    """Ask for the value of one of `OPTION_QUESTIONS`, and apply it to the figure."""
    scene, question = workspace.scene, OPTION_QUESTIONS[name]

    def changed(text: str) -> Scene:
        """Return the scene with this value. The dialog uses the InputError that this may raise to refuse it."""
        return scene.edited_to(edits.with_option(scene.experiment, name, text, workspace.cell))

    present = edits.option_text(scene.experiment, name)
    if (text := await user.ask(InputDialog(question.title, question.explanation, present, changed))) is not None:
        workspace.change(changed(text).experiment)
        if name == "data" and text:
            user.tell("; ".join(workspace.scene.shown.notes()))


async def choose_contour(workspace: Workspace, user: User) -> None:
    """Offer the signed quantities whose zeros can be drawn over the figure, and draw those of the chosen one."""
    if scene := await user.ask(ListDialog("Draw the line where this is 0", display.contour_options(workspace.scene))):
        workspace.show(scene)


def next_follow(workspace: Workspace, user: User) -> None:
    """Switch between starting runs afresh and following the attractor up or down the x axis, and say which."""
    if direction := display.next_follow(workspace):
        user.tell(f"Each column starts where the last ended, going {direction}")
    else:
        user.tell("Each column starts afresh")


async def choose_species(live: LivePane, user: User) -> None:
    """Ask which species the live pane should trace."""
    species = await user.ask(ListDialog("Species in the live pane", live.playback.species_options(live.species)))
    if species is not None:
        live.trace(species)


async def details(workspace: Workspace, user: User) -> None:
    """Show the figure's description, equations and source in a dialog."""
    await user.ask(TextDialog(workspace.scene.name, describe(workspace.scene.experiment)))
