"""This module converts a drawn canvas of characters into the lines that Textual displays."""

from dataclasses import dataclass

from textual.strip import Strip

from ..plots.canvas import Canvas

_BYTES_PER_STYLE = 30  # The escape sequences for one stretch of text in a single style take about this much.
_LOW_BANDWIDTH_BYTES_A_SECOND = 10_000  # In low-bandwidth mode, the figure and the live pane may each send this much.


@dataclass(frozen=True)
class Frame:
    """A frame is a canvas with its lines for Textual. Making them is slow, so it is done off the UI thread."""

    canvas: Canvas
    strips: list[Strip]

    @classmethod
    def of(cls, canvas: Canvas) -> "Frame":
        """Return the frame that shows `canvas`."""
        return cls(canvas, [Strip(canvas.segments(row), canvas.width) for row in range(canvas.height)])

    @property
    def seconds_on_a_slow_line(self) -> float:
        """This is an estimate of the time that the frame takes to send in low-bandwidth mode."""
        size = sum(len(strip.text.encode()) + _BYTES_PER_STYLE * len(strip) for strip in self.strips)
        return size / _LOW_BANDWIDTH_BYTES_A_SECOND
