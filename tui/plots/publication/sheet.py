"""This module arranges the figures of one or more experiments on one sheet, and letters their plots.

A `Part` is one figure. A plot is one of its panels, or all of them if they are stacked over a common x axis. Parts
that are a single plot stand side by side, and a part with several plots has rows of its own. `layout` then places
their axes. Lengths are in points, except for the user's millimetres.
"""

import itertools
import math
import string
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import matplotlib

from ....engine import InputError
from ....engine.experiment import ViewKind
from ..figure import Figure, Panel
from ..sharing import have_one_legend
from .layers import draw_layers
from .layout import Block, Row, SheetLayout, Slot, room_in
from .panel import Legend, draw_colour_bar, draw_frame, draw_title, label_colour_bar, ramp_of
from .wording import Wording, verbatim, wrapped

_POINTS_IN_A_MILLIMETRE = 72 / 25.4
# These are the usual widths in millimetres of one plot, of several, and the least for each of very many in a row.
_WIDTH_OF_ONE = 150
_WIDTH_OF_SEVERAL = 180
_LEAST_WIDTH_OF_EACH = 42
_FONT_SIZES = {340: 9, 155: 8, 0: 7}  # A plot of at least this width, with its labels, gets this font size.
_LEAST_AXES = 1.5  # Axes must be this many font sizes long.
_TITLE_LINES = 5  # A legend at the side leaves this many font sizes for the titles above it.
_SHORT_LEGEND = 3  # A legend of at most this many rows stays under its own plot.
_THIN_LINES: dict[Any, float] = {"axes.linewidth": 0.6, "axes.labelpad": 3, "axes.titlepad": 4}
_THIN_LINES |= {f"{side}tick.major.{key}": x for side in "xy" for key, x in (("width", 0.6), ("size", 3), ("pad", 2.5))}


@dataclass(frozen=True)
class Part:
    """A part is one figure of a sheet, with the wording of its experiment."""

    figure: Figure
    wording: Wording
    title: str = ""  # This is typeset already, and begins the title of each plot.

    @property
    def plots(self) -> list[list[Panel]]:
        """These are the figure's plots, each as its panels from the top down."""
        return [self.figure.panels] if self.figure.stacked else [[panel] for panel in self.figure.panels]


@dataclass(frozen=True)
class _Plot:
    part: Part
    panels: list[Panel]
    letter: str


@dataclass(frozen=True)
class _Group:
    """A group is some rows of plots that have the same number of columns."""

    plots: list[_Plot]
    across: int

    @property
    def rows(self) -> list[list[_Plot]]:
        return [self.plots[first : first + self.across] for first in range(0, len(self.plots), self.across)]

    @property
    def panels(self) -> list[Panel]:
        return [panel for plot in self.plots for panel in plot.panels]

    @property
    def shares_colours(self) -> bool:
        """This is true if one colour bar serves all the plots."""
        bars = {_colour_bar_of(panel) for panel in self.panels}
        return len(self.plots) > 1 and len(bars) == 1 and None not in bars


def _can_share_legend(plots: Sequence[_Plot]) -> bool:
    """Return whether plots are alike, and no name or style means one thing in one and another in the next."""
    kinds = {(plot.part.figure.kind, plot.part.figure.measure, plot.panels[0].quantity) for plot in plots}
    return len(kinds) == 1 and have_one_legend(panel for plot in plots for panel in plot.panels)


def _colour_bar_of(panel: Panel) -> object:
    """Return a value that is equal for panels that one colour bar would serve, or None if a panel needs none."""
    return (ramp := ramp_of(panel)) and (replace(ramp, resolution=0, is_users=False), panel.quantity, panel.colour_text)


def letters_of(parts: Sequence[Part]) -> list[list[str]]:
    """Return the letters of each part's plots. A lone plot has none, nor have very many or the marginals of samples."""
    counts = [1 if part.figure.shares_y else len(part.plots) for part in parts]
    is_lettered = 1 < sum(counts) <= len(string.ascii_lowercase)
    letters = iter(string.ascii_lowercase)
    return [[next(letters) for _ in range(count)] if is_lettered else [] for count in counts]


def _groups(parts: Sequence[Part], columns: int | None) -> Iterator[_Group]:
    """Yield the groups of a sheet from the top down."""
    plots = [
        [
            _Plot(part, [panel.with_guides() for panel in panels], letter)
            for panels, letter in zip(part.plots, itertools.chain(letters, itertools.repeat("")))
        ]
        for part, letters in zip(parts, letters_of(parts))
    ]
    for is_single, run in itertools.groupby(plots, lambda own: len(own) == 1):
        if not is_single:
            yield from (_Group(own, (len(parts) == 1 and columns) or _usual_columns(own)) for own in run)
            continue
        singles = [own[0] for own in run]
        across = min(len(singles), columns) if columns and len(singles) == len(parts) else columns
        across = across or _usual_columns(singles)
        if len(singles) % across == 1 and singles[-1].part.figure.kind is ViewKind.SERIES:  # It can use a whole row.
            yield from (_Group(each, count) for each, count in ((singles[:-1], across), (singles[-1:], 1)) if each)
        else:
            yield _Group(singles, across)


def _usual_columns(plots: list[_Plot]) -> int:
    """Return the number of columns for some plots: one for a few time series, and otherwise a near square."""
    count, figures = len(plots), [plot.part.figure for plot in plots]
    if count <= 4 and all(figure.kind is ViewKind.SERIES for figure in figures):
        return 1
    if count > 12 or (figures[0].shares_y and count > 6):
        return max(4, math.ceil(math.sqrt(count)))
    return min(count, 2 if count == 4 else 3)


def _usual_height(plot: _Plot, width: float) -> float:
    """Return the height that suits the axes of a plot, if they have this width."""
    kind, first = plot.part.figure.kind, plot.panels[0]
    if first.table:
        return 12 * (len(first.table.rows) + 3)
    if kind in (ViewKind.PHASE, ViewKind.COBWEB) or first.aspect:
        return min(width / (first.aspect or 1.15), 270)
    # Among other plots, a time series can be low and wide.
    height = min(0.8 * width, 40 + (0.15 if kind is ViewKind.SERIES and plot.letter else 0.5) * width)
    return max(70, height) * (1 + 0.25 * (len(plot.panels) - 1))


def draw_sheet(
    sheet: Any, parts: Sequence[Part], title: str = "", size: Sequence[float] = (), columns: int | None = None
) -> Any:
    """Draw the parts on `sheet`, which is an empty matplotlib Figure, and return that.

    `size` has the width in millimetres and perhaps the height. Whatever it lacks is chosen from the plots.
    """
    groups = list(_groups(parts, columns))
    most_across, is_lone = max(group.across for group in groups), len(groups) == len(groups[0].plots) == 1
    usual_width = _WIDTH_OF_ONE if is_lone else max(_WIDTH_OF_SEVERAL, _LEAST_WIDTH_OF_EACH * most_across)
    width, *height = (length * _POINTS_IN_A_MILLIMETRE for length in size or [usual_width])
    font = next(font for least, font in _FONT_SIZES.items() if width / most_across >= least)
    sheet.set_size_inches(width / 72, (height or [width])[0] / 72)
    with matplotlib.rc_context({"font.size": font, **_THIN_LINES}):
        blocks = [_add_block(sheet, group) for group in groups]
        heading = sheet.suptitle(wrapped(verbatim(title), width - font, font + 1), size=font + 1) if title else None
        for group, block in zip(groups, blocks):
            _add_legends(group, block, width, (height or [0.65 * width])[0] - _TITLE_LINES * font if is_lone else 0)
        layout = SheetLayout(blocks, heading)
        # The labels are fitted to the axes, whose room depends on the labels, so both are settled in a few rounds.
        for _ in range(4):
            for group, block in zip(groups, blocks):
                _label_block(group, block)
            layout.place(sheet, fits_height=not height)
        for plot, slot in (pair for group, block in zip(groups, blocks) for pair in zip(group.plots, _slots(block))):
            if min(min(room_in(axes)) for axes in slot.stack) < _LEAST_AXES * font and size:
                raise InputError(f"there is no room for the plots beside their labels; try size={usual_width}", "size")
            for axes, panel in zip(slot.stack, plot.panels):
                draw_layers(axes, panel, room_in(axes))
    sheet.set_layout_engine(layout)
    return sheet


def _slots(block: Block) -> list[Slot]:
    return [slot for row in block.rows for slot in row.slots]


def _add_block(sheet: Any, group: _Group) -> Block:
    """Add axes for a group's panels and colour bars, at roughly their final size, and return them for the layout."""
    rough, slots = (0, 0, 0.8 / group.across, 0.6 / group.across), []
    for plot in group.plots:
        top = sheet.add_axes(rough)
        slots.append(Slot([top, *(sheet.add_axes(rough, sharex=top) for _ in plot.panels[1:])]))
    for number, (plot, slot) in enumerate(zip(group.plots, slots), 1):
        ends_a_row = number % group.across == 0 or number == len(group.plots)
        # The colour bar of the plot to the right serves this one too, if they have the same colours.
        to_the_right = None if ends_a_row else _colour_bar_of(group.plots[number].panels[0])
        for index, panel in enumerate(plot.panels):
            if _colour_bar_of(panel) not in (None, to_the_right) and not group.shares_colours:
                slot.bars[index] = draw_colour_bar(slot.stack[index], [panel], sheet.add_axes(rough))
    bar = draw_colour_bar(slots[0].stack[0], group.panels, sheet.add_axes(rough)) if group.shares_colours else None
    rows = [Row(slots[first : first + group.across]) for first in range(0, len(slots), group.across)]
    return Block(rows, group.across, bar)


def _add_legends(group: _Group, block: Block, width: float, height_beside: float) -> None:
    """Add one legend under the whole block if its plots agree, and otherwise one under each stretch that does.

    A long legend goes to the right if it fits in `height_beside`, or else spreads under neighbours that have none.
    """
    if len(group.plots) > 1 and _can_share_legend(group.plots):
        if (legend := _legend_of(group.plots)).names:
            drawn = legend.draw(_slots(block)[-1].stack[0], loc="upper center", ncols=legend.columns(0.96 * width))
            block.rows[-1].legends.append((drawn, block.rows[0].slots))
        return
    for row, plots in zip(block.rows, group.rows):
        legends = [(_legend_of(plots[stretch]), row.slots[stretch]) for stretch in _stretches(plots)]
        legends = [(legend, slots) for legend, slots in legends if legend.names]
        for legend, slots in legends:
            columns = legend.columns(0.9 * width * len(slots) / block.across)
            has_room_beside = not slots[0].bars and legend.width(1) < 0.36 * width and legend.height(1) < height_beside
            if has_room_beside and columns < len(legend.names):
                slots[0].legend = legend.draw(slots[0].stack[0], loc="upper left")
                continue
            if len(legends) == 1 and len(legend.names) > _SHORT_LEGEND * columns:
                columns = legend.columns(0.96 * width)
            row.legends.append((legend.draw(slots[0].stack[0], loc="upper center", ncols=columns), slots))


def _legend_of(plots: Sequence[_Plot]) -> Legend:
    """Return one legend for all that the plots name."""
    panels = [panel for plot in plots for panel in plot.panels]
    return Legend.of(panels, plots[0].part.wording, matplotlib.rcParams["font.size"])


def _stretches(plots: list[_Plot]) -> Iterator[slice]:
    """Yield the stretches of a row in which neighbouring plots can share a legend."""
    first = 0
    for end in range(1, len(plots) + 1):
        if end == len(plots) or not _can_share_legend(plots[first : end + 1]):
            yield slice(first, end)
            first = end


def _label_block(group: _Group, block: Block) -> None:
    """Give a block's axes their ticks, labels and titles to suit their present size, and each row its usual height."""
    for row, plots in zip(block.rows, group.rows):
        row.title_lines = max(_label_plot(plot, slot, row.title_lines) for plot, slot in zip(plots, row.slots))
        first = row.slots[0].stack[0]
        width = 72 * first.get_position(original=True).width * first.figure.get_figwidth()
        row.height = max(_usual_height(plot, width) for plot in plots)
    for index, slot in enumerate(_slots(block)):
        _drop_repeated_labels(group, index, slot.stack)
    if block.bar:
        label_colour_bar(block.bar, group.panels[0], group.plots[0].part.wording, room_in(block.bar)[1])


def _label_plot(plot: _Plot, slot: Slot, title_lines: int) -> int:
    """Give a plot's axes their ticks, labels and titles, and return the number of lines that its own title needs."""
    wording, top = plot.part.wording, slot.stack[0]
    for number, (axes, panel) in enumerate(zip(slot.stack, plot.panels)):
        draw_frame(axes, panel, wording, room_in(axes))
        if number:
            draw_title(axes, _title_of(plot.part, panel, False), room_in(axes)[0])
        if bar := slot.bars.get(number):
            label_colour_bar(bar, panel, wording, room_in(axes)[1])
    for axes in slot.stack[:-1]:
        axes.set_xlabel("")
        axes.tick_params(labelbottom=False)
    return draw_title(top, _title_of(plot.part, plot.panels[0], True), room_in(top)[0], plot.letter, title_lines)


def _title_of(part: Part, panel: Panel, is_first: bool) -> str:
    """Return a panel's typeset title, after that of its part if it is the first."""
    own = part.wording.typeset(", ".join(filter(None, [panel.title, panel.constant])))
    return ", ".join(filter(None, [part.title if is_first else "", own]))


def _drop_repeated_labels(group: _Group, index: int, stack: list[Any]) -> None:
    """Leave out the labels that the plot below or the plot to the left has too, and the ticks' if they are the same."""
    own = group.plots[index]
    left = group.plots[index - 1] if index % group.across else None
    below = group.plots[index + group.across] if index + group.across < len(group.plots) else None
    for side, other, axis in (("x", below, stack[-1].xaxis), ("y", left, stack[0].yaxis)):
        if other and other.part is own.part:
            a, b = (getattr(plot.panels[0], side) for plot in (own, other))
            if (a.label, a.text) == (b.label, b.text):
                axis.set_label_text("")
                if (a.low, a.high, a.names, a.log) == (b.low, b.high, b.names, b.log):
                    axis.set_tick_params(label1On=False)


def draw_into(grid: Sequence[Any], part: Part) -> None:
    """Draw a part's panels into the user's own axes, one in each and in their font."""
    for axes, panel in zip(grid, (panel.with_guides() for panel in part.figure.panels)):
        if ramp_of(panel):
            label_colour_bar(draw_colour_bar(axes, [panel]), panel, part.wording, room_in(axes)[1])
        draw_frame(axes, panel, part.wording, room_in(axes))
        draw_layers(axes, panel, room_in(axes))
        if title := _title_of(part, panel, axes is grid[0]):
            draw_title(axes, title, room_in(axes)[0])
        if (legend := Legend.of([panel], part.wording, axes.xaxis.label.get_fontsize())).names:
            legend.draw(axes, loc="best", frameon=True, framealpha=0.85, borderpad=0.3, borderaxespad=0.4)
