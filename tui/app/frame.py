"""A picture that is ready for the screen."""

from dataclasses import dataclass

from textual.strip import Strip

from ..plots.canvas import Canvas

_BYTES_PER_RUN = 30  # its escape sequences
_LOW_BANDWIDTH = 10_000  # bytes a second, for each of the figure and the live pane


@dataclass(frozen=True)
class Frame:
    """A canvas with its lines as Textual takes them. Making those is slow, so it is done off the UI thread."""

    canvas: Canvas
    strips: list[Strip]

    @classmethod
    def of(cls, canvas: Canvas) -> "Frame":
        return cls(canvas, [Strip(canvas.segments(row), canvas.width) for row in range(canvas.height)])

    @property
    def seconds_on_a_slow_line(self) -> float:
        return sum(len(strip.text.encode()) + _BYTES_PER_RUN * len(strip) for strip in self.strips) / _LOW_BANDWIDTH
