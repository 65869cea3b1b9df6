"""A click that was aimed at a list's earlier rows must choose nothing."""

import asyncio

import pytest
from preyscope.engine import Experiment
from preyscope.tui.app.dialogs import ListDialog
from preyscope.tui.app.panes.parameters import ParametersPane
from preyscope.tui.app.panes.picker import PickerPane
from preyscope.tui.shared.sources import Origin, Source
from preyscope.tui.workspace.state.scene import Scene
from textual import events
from textual.app import App
from textual.widgets import OptionList


def scene(model):
    return Scene(Experiment(model), Source(Origin.BUILT_IN_MODEL, model))


class Lists(App):
    """This app shows one of the lists, and notes what is chosen from it."""

    CSS = "OptionList { height: 15; } Input { height: 1; }"

    def __init__(self, kind):
        super().__init__()
        self.kind, self.answers = kind, []

    async def on_mount(self):
        if self.kind == "dialog":
            self.owner = ListDialog("title", {f"{word} {n}": n for n, word in enumerate(["one", "two", "two"] * 3)})
            await self.push_screen(self.owner, self.answers.append)
        else:
            self.owner = PickerPane() if self.kind == "picker" else ParametersPane(scene("mutating-prey"))
            await self.mount(self.owner)
            self.owner.reload("henon") if self.kind == "picker" else self.owner.show(scene("mutating-prey"))
        self.list = self.owner.query_one(OptionList)

    def on_picker_pane_chosen(self, message):
        self.answers.append(message.entry)

    @property
    def has_chosen(self):
        return bool(self.answers) or (self.kind == "form" and self.owner.editor.display)

    def refill(self):
        """Fill the list with other rows, and fewer than eight."""
        if self.kind == "form":
            self.owner.show(scene("henon"))
        else:
            field = self.owner.query_one("Input")
            with field.prevent(field.Changed):
                field.value = "two" if self.kind == "dialog" else "henon"
            self.owner.on_input_changed()

    def mouse(self, kind, row, **more):
        """Return an event as the screen makes it, with the style of what is under the pointer now."""
        x, y = self.list.content_region.x + 3, self.list.content_region.y + row
        event = kind(self.list, 3, row, 0, 0, 1, False, False, False, x, y, self.screen.get_style_at(x, y), **more)
        event._set_forwarded()
        return event


@pytest.mark.parametrize("kind", ["dialog", "picker", "form"])
def test_a_stale_click_chooses_nothing_and_a_fresh_one_chooses(kind):
    async def story():
        async with (app := Lists(kind)).run_test() as pilot:
            await pilot.pause()
            app.list.scroll_home(animate=False, immediate=True)
            await pilot.pause()
            press, clicks = app.mouse(events.MouseDown, 2), [app.mouse(events.Click, row) for row in (8, 2)]
            selected = OptionList.OptionSelected(app.list, app.list.options[2], 2)
            app.refill()
            for event in (*clicks, selected):
                app.list.post_message(event)
                await pilot.pause()
                assert not app.has_chosen
            app.list.post_message(press)  # The button went down before the refill, and comes up after it.
            app.list.post_message(app.mouse(events.Click, 2))
            app.list.post_message(app.mouse(events.MouseDown, 2))  # This is the second half of a double click.
            app.list.post_message(app.mouse(events.Click, 2, chain=2))
            await pilot.pause()
            assert not app.has_chosen
            await pilot.click(app.list, (3, 2))
            await pilot.pause()
            assert app.has_chosen

    asyncio.run(story())
