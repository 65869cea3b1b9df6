"""Undo and redo."""

from .scene import Scene

_MOST_UNDOS = 200


class History:
    """The scenes before the present one, and those after it that were undone."""

    def __init__(self) -> None:
        self.earlier: list[Scene] = []
        self.undone: list[Scene] = []

    def leave(self, scene: Scene) -> None:
        self.earlier = [*self.earlier[-_MOST_UNDOS:], scene]
        self.undone.clear()

    def undo(self, current: Scene) -> Scene:
        self.undone.append(current)
        return self.earlier.pop()

    def redo(self, current: Scene) -> Scene:
        self.earlier.append(current)
        return self.undone.pop()
