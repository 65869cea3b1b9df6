"""Asking what to see."""

from ..workspace import choosing
from ..workspace.workspace import Workspace
from .dialogs import Choose, Read
from .panes.about import describe
from .panes.live import LivePane
from .user import User


async def choose_measure(workspace: Workspace, user: User) -> None:
    if scene := await user.ask(Choose("Show or measure", choosing.measure_options(workspace.scene))):
        workspace.show(scene)


def next_follow(workspace: Workspace, user: User) -> None:
    if direction := choosing.next_follow(workspace):
        user.tell(f"Each column starts where the last ended, going {direction}")
    else:
        user.tell("Each column starts afresh")


async def choose_species(live: LivePane, user: User) -> None:
    species = await user.ask(Choose("Species in the live pane", live.playback.species_options(live.species)))
    if species is not None:
        live.trace(species)


async def details(workspace: Workspace, user: User) -> None:
    await user.ask(Read(workspace.scene.name, describe(workspace.scene.experiment)))
