"""This module decides where the panes go, given the size of the screen and the pane that has the focus.

A side column holds the picker and the parameters. The rest holds the figure, with the live pane or the about pane below
it, or both on a wide screen. On a short screen the live pane moves into the side column while the figure or the
parameters have the focus. An open editor takes the place of the side column. All sizes are in characters.

The picker lists the things to open, the live pane animates one run, and the about pane describes the model. The
parameters pane is also called the form.
"""

from textual.geometry import Region

from .panes.base import PaneId

TALL = 32  # From this many rows, there is always room for a pane below the figure.
MEDIUM = 110  # From this many columns, the side column and the dialogs are wider.
WIDE = 170  # From this many columns, the live pane and the about pane fit side by side.
_ABOUT_WIDTH = 66  # This fits the longest line of equations, and the border.
_MOST_EDITOR_WIDTH = 80
_SIDE_WIDTH_NARROW = 26
_SIDE_WIDTH_MEDIUM = 34
_SIDE_WIDTH_WIDE = 44
_MIN_SCREEN_WIDTH = 80
_MIN_SIDE_HEIGHT = 23  # This is the height of the side column on the smallest screen.
_MIN_ROWS_BELOW_PICKER = 18
_COLLAPSED_PICKER_HEIGHT = 3


def arrange(
    width: int, height: int, focus: PaneId, maximised: bool = False, editing: bool = False
) -> dict[PaneId, Region]:
    """Return the region of each pane that is on show. The last row is left for the footer."""
    screen = Region(0, 0, width, height - 1)
    if maximised:
        return {focus: screen}
    if editing and focus in (PaneId.EDITOR, PaneId.FIGURE):
        editor, main = screen.split_vertical(min(width // 2, _MOST_EDITOR_WIDTH))
        if height < TALL:
            return {PaneId.EDITOR: editor, PaneId.FIGURE: main}
        return {PaneId.EDITOR: editor, **dict(zip((PaneId.FIGURE, PaneId.LIVE), main.split_horizontal(-(height // 3))))}
    side, main = screen.split_vertical(_side_width(width, focus))
    if height < TALL and focus in (PaneId.FIGURE, PaneId.PARAMETERS):
        return {PaneId.FIGURE: main, **_all_beside_the_figure(side, focus)}
    if focus is PaneId.PICKER:
        form_height = 0 if height < TALL else 10
        lower_height = max(14, main.height * 3 // 10)
    else:
        form_height = min(22, side.height * 11 // 20)
        lower_height = main.height * 3 // 5 if focus is PaneId.LIVE and height < TALL else max(11, main.height // 3)
    picker, parameters = side.split_horizontal(side.height - form_height)
    figure, lower = main.split_horizontal(-lower_height)
    regions = {PaneId.PICKER: picker, PaneId.FIGURE: figure}
    if form_height:
        regions[PaneId.PARAMETERS] = parameters
    if width >= WIDE:
        return regions | dict(zip((PaneId.LIVE, PaneId.ABOUT), lower.split_vertical(-_ABOUT_WIDTH)))
    return regions | {PaneId.ABOUT if focus is PaneId.PICKER else PaneId.LIVE: lower}


def _side_width(width: int, focus: PaneId) -> int:
    """Return the width of the side column, which grows with the screen and while the picker has the focus."""
    if width >= WIDE:
        return _SIDE_WIDTH_WIDE
    if width >= MEDIUM or focus is PaneId.PICKER:
        return _SIDE_WIDTH_MEDIUM
    return _SIDE_WIDTH_NARROW + (width - _MIN_SCREEN_WIDTH) // 4


def _all_beside_the_figure(side: Region, focus: PaneId) -> dict[PaneId, Region]:
    """Return the regions of the picker, the parameters and the live pane, stacked in the side column.

    This gives the figure the whole height of a short screen. While the parameters are edited, they take rows from the
    other two panes, so the figure keeps its size.
    """
    editing = focus is PaneId.PARAMETERS
    spare_rows = side.height - _MIN_SIDE_HEIGHT  # The picker and the parameters share these equally.
    picker_height = _COLLAPSED_PICKER_HEIGHT if editing else side.height - _MIN_ROWS_BELOW_PICKER - spare_rows // 2
    live_height = 8 if editing else 10
    picker, rest = side.split_horizontal(picker_height)
    parameters, live = rest.split_horizontal(-live_height)
    return {PaneId.PICKER: picker, PaneId.PARAMETERS: parameters, PaneId.LIVE: live}
