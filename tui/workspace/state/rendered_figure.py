"""This module draws a scene (all that the user has chosen to see) from the results known at one moment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....engine import InputError
from ....engine.storage.table import RunTable
from ...plots import views
from ...plots.difference import difference
from ...plots.draw import Picture, draw
from ...plots.figure import Figure
from ...plots.pair import draw_pair
from ...plots.sharing import matched
from ...shared.summaries import distinctions
from ...terminal.look import Look
from .scene import Scene


@dataclass(frozen=True, eq=False)
class RenderedFigure:
    """A rendered figure is one picture of a scene, with the data that the cursor reads out.

    It is made off the UI thread, and never changes.
    """

    scene: Scene
    share: float  # This is the fraction of the results that had been computed.
    data: views.Data
    picture: Picture
    # This has the pinned scene's part of the same canvas. Beside a difference it has no part, and is only read out.
    pinned: "RenderedFigure | None" = None
    remark: str = ""  # This says why there is no difference, if one was asked for.

    @classmethod
    def of(
        cls, scene: Scene, results: Sequence[RunTable], size: tuple[int, int], look: Look, panel: int = 0
    ) -> "RenderedFigure":
        """Draw the results of the scene's `sides`, in `size` columns and rows of characters.

        If not all the panels fit, those around `panel` are drawn.
        """
        share = share_of(results)
        data = [_data_of(side, result) for side, result in zip(scene.sides, results)]
        figures = [views.figure(each, side.page) for each, side in zip(data, scene.sides)]
        if not scene.pinned:
            return cls(scene, share, data[0], draw(figures[0], *size, look, panel))
        before, after = matched(figures[::-1], compared=True)
        old, new = _names(scene)
        remark = ""
        if scene.shows_difference:
            try:
                picture = draw(_titled(difference(before, after), f"from {old} to {new}"), *size, look, panel)
                unseen = replace(picture, figure=before, areas={})
                return cls(scene, share, data[0], picture, cls(scene.beside, share, data[1], unseen))
            except InputError as error:
                remark = error.cause
        headings = [f"{side}: {name}" if name != side else side for side, name in (("pinned", old), ("now", new))]
        left, right = draw_pair([before, after], headings, *size, look, panel)
        return cls(scene, share, data[0], right, cls(scene.beside, share, data[1], left), remark)

    @property
    def figure(self) -> Figure:
        return self.picture.figure


def share_of(results: Sequence[RunTable]) -> float:
    """Return the fraction of the results that has been computed."""
    return sum(result.share for result in results) / len(results)


def _data_of(scene: Scene, result: RunTable) -> views.Data:
    """Return a scene's result ready to draw. It may have more points than the scene asks for, if it was refined."""
    is_refined = result.experiment.axes != scene.shown.axes
    return views.Data(result, scene.shown.replace(sweep=result.experiment.sweep) if is_refined else scene.shown)


def _names(scene: Scene) -> list[str]:
    """Return the words that tell the pinned scene from the present one, and those for the present one."""
    sides = scene.sides[::-1]
    pages = [side.page if sides[0].page != sides[1].page else "" for side in sides]
    words = zip(distinctions([side.shown for side in sides]), pages, ("pinned", "now"))
    return [", ".join(filter(None, [values, page])) or plain for values, page, plain in words]


def _titled(figure: Figure, title: str) -> Figure:
    """Return the figure with these words before its first panel's title."""
    first, *others = figure.panels
    return replace(figure, panels=[replace(first, title=f"{title} {first.title}".strip()), *others])
