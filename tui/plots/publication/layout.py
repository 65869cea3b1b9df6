"""This module places the axes of a sheet, so that their labels have room and the plots of a block have equal sizes.

matplotlib's constrained layout cannot do that where rows have different numbers of columns. Like it, this one measures
the labels each time that the figure is drawn, so the user may still resize the figure or change its labels. A block is
some rows that have the same columns, and a slot is the place of one plot in it. Lengths are in points.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.layout_engine import LayoutEngine

_EDGE = 3  # This much is left clear round the sheet.
_GAP_ACROSS = 9
_GAP_DOWN = 6
_BAR_GAP = 5
_BAR_WIDTH = 7
_TOP_PANEL = 2  # The top panel of a stack is this many times as high as each of the others.
_LEAST_LENGTH = 1


@dataclass
class Slot:
    """A slot holds the axes of one plot from the top down, and what stands beside them."""

    stack: list[Any]
    bars: dict[int, Any] = field(default_factory=dict)  # These are colour bars' axes, by the index of their panel.
    legend: Any = None  # This legend stands to the right.


@dataclass
class Row:
    """A row holds slots side by side, and the legends beneath them."""

    slots: list[Slot]
    height: float = 1  # This is the height that suits its axes. The rows share the sheet in these proportions.
    title_lines: int = 1
    legends: list[tuple[Any, Sequence[Slot]]] = field(default_factory=list)  # Each is centred under its slots.


@dataclass
class Block:
    """A block holds rows of up to `across` slots, and perhaps the axes of a colour bar for them all."""

    rows: list[Row]
    across: int
    bar: Any = None


class SheetLayout(LayoutEngine):
    """This layout engine stacks blocks from the top of a sheet, under its title."""

    _adjust_compatible = _colorbar_gridspec = True

    def __init__(self, blocks: list[Block], title: Any) -> None:
        super().__init__()
        self._blocks, self._title = blocks, title

    def set(self, **options: Any) -> None:
        """Ignore the options that matplotlib passes to any layout engine, as this one has none."""

    def execute(self, fig: Any) -> None:
        """Place everything twice, since the ticks, and so the room for their labels, depend on the axes' lengths."""
        for _ in range(2):
            self.place(fig)

    def place(self, sheet: Any, fits_height: bool = False) -> None:
        """Place everything once. With `fits_height`, the sheet first gets the height that suits its rows."""
        rows = [row for block in self._blocks for row in block.rows]
        margins = {axes: _margins(axes) for row in rows for slot in row.slots for axes in slot.stack}
        spans = [self._spans(sheet, block, margins) for block in self._blocks]
        above = [max(margins[slot.stack[0]][3] for slot in row.slots) for row in rows]
        below = [max(margins[slot.stack[-1]][1] for slot in row.slots) for row in rows]
        keys = [max((_size(legend)[1] + _GAP_DOWN / 2 for legend, _ in row.legends), default=0) for row in rows]
        heading = _size(self._title)[1] + _GAP_DOWN / 2 if self._title else 0
        taken = 2 * _EDGE + heading + sum(above) + sum(below) + sum(keys) + _GAP_DOWN * (len(rows) - 1)
        for row, spare in zip(rows, below):  # A legend at the side may reach down as far as the labels do.
            row.height = max([row.height, *(_size(slot.legend)[1] - spare for slot in row.slots if slot.legend)])
        wanted = sum(row.height for row in rows)
        if fits_height:
            sheet.set_figheight((taken + wanted) / 72)
        width, top = sheet.get_size_inches() * 72
        stretch, size = max(_LEAST_LENGTH, top - taken) / wanted, np.array([width, top])
        if self._title:
            self._title.set_y(1 - _EDGE / top)
        top, number = top - _EDGE - heading, 0
        for block, across in zip(self._blocks, spans):
            block_top = bottom = top - above[number]
            for row in block.rows:
                top -= above[number]
                bottom = top - stretch * row.height
                for slot, span in zip(row.slots, across):
                    _place_slot(slot, span, (bottom, top), margins, size)
                top = bottom - below[number] - _GAP_DOWN / 2
                for legend, slots in row.legends:
                    _place_beneath(legend, slots, top, size)
                top, number = top - keys[number] - _GAP_DOWN / 2, number + 1
            if block.bar:
                _put(block.bar, across[-1][1] + _BAR_GAP, bottom, _BAR_WIDTH, block_top - bottom, size)

    def _spans(self, sheet: Any, block: Block, margins: dict[Any, np.ndarray]) -> list[tuple[float, float]]:
        """Return the left and right edges of the axes in each of a block's columns. All blocks start at one edge."""
        lefts, rights = np.zeros((2, block.across))
        for column, slot in (each for row in block.rows for each in enumerate(row.slots)):
            beside = [*map(_bar_room, slot.bars.values()), *([_size(slot.legend)[0] + _BAR_GAP] if slot.legend else [])]
            lefts[column] = max([lefts[column], *(margins[axes][0] for axes in slot.stack)])
            rights[column] = max([rights[column], *(margins[axes][2] for axes in slot.stack), *beside])
        first_slots = (row.slots[0] for each in self._blocks for row in each.rows)
        lefts[0] = max(margins[axes][0] for slot in first_slots for axes in slot.stack)
        rights[-1] = max(rights[-1], _bar_room(block.bar) if block.bar else 0)
        free = sheet.get_figwidth() * 72 - 2 * _EDGE - _GAP_ACROSS * (block.across - 1) - lefts.sum() - rights.sum()
        width = max(_LEAST_LENGTH, free / block.across)
        starts = _EDGE + lefts.cumsum() + np.append(0, rights[:-1] + width + _GAP_ACROSS).cumsum()
        return [(start, start + width) for start in starts.tolist()]


def room_in(axes: Any) -> tuple[float, float]:
    """Return the width and the height of some axes."""
    return axes.bbox.width * 72 / axes.figure.dpi, axes.bbox.height * 72 / axes.figure.dpi


def _size(artist: Any) -> np.ndarray:
    """Return the width and the height of a text or a legend."""
    return artist.get_window_extent().size * 72 / artist.figure.dpi


def _margins(axes: Any) -> np.ndarray:
    """Return how far the ticks, labels and title of some axes reach to their left, bottom, right and top."""
    outer = axes.get_tightbbox(bbox_extra_artists=[], for_layout_only=True) or axes.bbox
    return np.abs(outer.extents - axes.bbox.extents) * 72 / axes.figure.dpi


def _bar_room(bar: Any) -> float:
    return _BAR_GAP + _BAR_WIDTH + _margins(bar)[2]


def _put(axes: Any, left: float, bottom: float, width: float, height: float, size: np.ndarray) -> None:
    """Move some axes on a sheet of this size. matplotlib would then leave them out of a tight bounding box."""
    axes.set_position(np.array([left, bottom, width, height]) / np.tile(size, 2))
    axes.set_in_layout(True)


def _place_slot(
    slot: Slot, across: tuple[float, float], down: tuple[float, float], margins: dict[Any, np.ndarray], size: np.ndarray
) -> None:
    """Place a slot's axes between two edges `across` and two `down`, with their colour bars and legend."""
    (left, right), (bottom, top) = across, down
    gaps = [margins[upper][1] + margins[lower][3] + 2 for upper, lower in zip(slot.stack, slot.stack[1:])]
    shares = np.array([_TOP_PANEL, *[1] * len(gaps)]) / (_TOP_PANEL + len(gaps))
    if slot.legend:
        slot.legend.set_bbox_to_anchor(np.array([right + _BAR_GAP, top]) / size, slot.stack[0].figure.transFigure)
    heights = shares * max(_LEAST_LENGTH, top - bottom - sum(gaps))
    for index, (axes, height, gap) in enumerate(zip(slot.stack, heights, [*gaps, 0])):
        _put(axes, left, top - height, right - left, height, size)
        if bar := slot.bars.get(index):
            drawn = axes.get_position().extents * np.tile(size, 2)  # Axes with a fixed aspect fill only part.
            _put(bar, drawn[2] + _BAR_GAP, drawn[1], _BAR_WIDTH, drawn[3] - drawn[1], size)
        top -= height + gap
    if gaps:  # The labels of a stack stand in one line, clear of the widest of its ticks' labels.
        reach = max(_tick_reach(axes) for axes in slot.stack) + slot.stack[0].yaxis.labelpad
        for axes in slot.stack:
            axes.yaxis.set_label_coords(-reach / (right - left), 0.5)


def _tick_reach(axes: Any) -> float:
    """Return how far the labels of the y axis's ticks reach to the left of the axes."""
    lefts = [label.get_window_extent().x0 for label in axes.get_yticklabels() if label.get_text()]
    return (axes.bbox.x0 - min(lefts, default=axes.bbox.x0)) * 72 / axes.figure.dpi


def _place_beneath(legend: Any, slots: Sequence[Slot], top: float, size: np.ndarray) -> None:
    """Centre a legend under some slots, but keep it on the sheet."""
    middle = (slots[0].stack[-1].get_position().x0 + slots[-1].stack[-1].get_position().x1) / 2 * size[0]
    reach = min(_size(legend)[0] / 2 + _EDGE, size[0] / 2)
    point = np.array([np.clip(middle, reach, size[0] - reach), top])
    legend.set_bbox_to_anchor(point / size, legend.figure.transFigure)
