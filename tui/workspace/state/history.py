"""This module keeps the scenes that undo and redo return to. A scene is all that the user has chosen to see."""

from .scene import Scene

_MAX_UNDOS = 200


class History:
    """A history holds the scenes before the current one, and those after it that were undone."""

    def __init__(self) -> None:
        self.earlier: list[Scene] = []
        self.undone: list[Scene] = []

    def leave(self, scene: Scene) -> None:
        """Record `scene` as the one to undo to, and forget whatever could have been redone."""
        self.earlier = [*self.earlier[-_MAX_UNDOS:], scene]
        self.undone.clear()

    def undo(self, current: Scene) -> Scene:
        """Return the scene before `current`, and keep `current` for a redo."""
        self.undone.append(current)
        return self.earlier.pop()

    def redo(self, current: Scene) -> Scene:
        """Return the scene that was last undone, and keep `current` for an undo."""
        self.earlier.append(current)
        return self.undone.pop()
