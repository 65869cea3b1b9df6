"""Where the panes go, for a size of screen and the pane in focus."""

from textual.geometry import Region

from .panes.base import PaneId

TALL, MEDIUM, WIDE = 32, 110, 170  # the rows and columns from which there is room for more
_ABOUT_WIDTH = 66  # the longest line of equations, and the border


def arrange(width: int, height: int, focus: PaneId, maximised: bool = False) -> dict[PaneId, Region]:
    """Of the panes on show. The last row is the footer's."""
    screen = Region(0, 0, width, height - 1)
    if maximised:
        return {focus: screen}
    side, main = screen.split_vertical(_side_width(width, focus))
    if height < TALL and focus in (PaneId.FIGURE, PaneId.PARAMETERS):
        return {PaneId.FIGURE: main, **_all_beside_the_figure(side, focus)}
    if focus is PaneId.PICKER:
        form_height, lower_height = 0 if height < TALL else 10, max(14, main.height * 3 // 10)
    else:
        form_height = min(22, side.height * 11 // 20)
        lower_height = main.height * 3 // 5 if focus is PaneId.LIVE and height < TALL else max(11, main.height // 3)
    picker, parameters = side.split_horizontal(side.height - form_height)
    figure, lower = main.split_horizontal(-lower_height)
    places = {PaneId.PICKER: picker, PaneId.FIGURE: figure} | ({PaneId.PARAMETERS: parameters} if form_height else {})
    if width >= WIDE:
        return places | dict(zip((PaneId.LIVE, PaneId.ABOUT), lower.split_vertical(-_ABOUT_WIDTH)))
    return places | {PaneId.ABOUT if focus is PaneId.PICKER else PaneId.LIVE: lower}


def _side_width(width: int, focus: PaneId) -> int:
    if width >= WIDE:
        return 44
    return 34 if width >= MEDIUM or focus is PaneId.PICKER else 26 + (width - 80) // 4


def _all_beside_the_figure(side: Region, focus: PaneId) -> dict[PaneId, Region]:
    """The figure has the whole height, and keeps it while the parameters are edited."""
    editing = focus is PaneId.PARAMETERS
    picker, rest = side.split_horizontal(3 if editing else side.height - 18 - (side.height - 23) // 2)
    parameters, live = rest.split_horizontal(-8 if editing else -10)
    return {PaneId.PICKER: picker, PaneId.PARAMETERS: parameters, PaneId.LIVE: live}
