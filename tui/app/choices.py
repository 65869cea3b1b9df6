"""This module holds the actions that ask the user what to show, and then change the workspace or the live pane.

The workspace is the app's state. Its scene is all that the user has chosen to see, including the experiment. A figure
has pages, each of which shows some of the measured quantities. The live pane animates the run at the figure's cursor.
"""

from ..shared import edits
from ..workspace.commands import display
from ..workspace.state.scene import Scene
from ..workspace.state.workspace import Workspace
from .dialogs import InputDialog, ListDialog, TextDialog
from .panes.about import describe
from .panes.live import LivePane
from .user import User


async def choose_measure(workspace: Workspace, user: User) -> None:
    """Offer the figure's pages and the measures that apply, and show the one that is chosen."""
    if scene := await user.ask(ListDialog("Show or measure", display.measure_options(workspace.scene))):
        workspace.show(scene)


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


async def choose_effort(workspace: Workspace, user: User) -> None:
    """Ask how hard to search for cycles, and apply that effort to the figure."""
    scene = workspace.scene

    def changed(effort: str) -> Scene:
        """Return the scene with this effort. The dialog uses the InputError that this may raise to refuse it."""
        return scene.edited_to(scene.experiment.replace(effort=effort or None))

    explanation = (
        "A greater effort tries more starting guesses, so it misses fewer cycles and takes longer. "
        "Leave it empty to have 8 for a single cell, falling to 1 for a large sweep."
    )
    effort = await user.ask(
        InputDialog("Effort of the search", explanation, str(scene.experiment.effort or ""), changed)
    )
    if effort is not None:
        workspace.change(changed(effort).experiment)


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
