from pathlib import Path

from driving import drive
from preyscope.engine import Experiment
from preyscope.tui.shared.picture_file import read_picture

SMALL = Experiment("mutant-3", sweep={"c": "0:2:21", "r": "3:4:11"}, set={"transient": 500, "steps": 500})


@drive(SMALL, size=(80, 24))
async def test_pin_change_compare_and_export_on_the_smallest_screen(user):
    await user.press("|", "P", "down", "down", *"0.1", "enter", "escape", "+")
    assert all(words in user.screen for words in ("pinned: p=0.001", "now: p=0.1", "pinned: c=", "━ pinned"))
    left = user.workspace.rendered.pinned.picture.areas[0]
    await user.pilot.click("FigureView", (left.left, left.top))
    now = user.workspace.scene.shown
    assert user.workspace.cell == {"c": now.axis("c").span[0], "r": now.axis("r").span[1]}
    await user.press("D")
    assert "from p=0.001 to p=0.1" in user.screen and "unchanged" in user.screen
    await user.press("e", "ctrl+u", *"both.svg", "enter")
    await user.until(lambda: "Wrote" in user.screen)
    contents = read_picture(Path("both.svg"))
    assert [(each.values["p"], each.axes) for each in contents.experiments] == [(0.001, now.axes), (0.1, now.axes)]
    assert contents.arrangement.difference


@drive(Experiment("single-prey", sweep={"r": "1:3:9"}), size=(80, 24))
async def test_a_cobweb_follows_a_nudge_and_the_palette_changes_the_view_and_its_words(user):
    def top_of_the_map():
        panel = user.workspace.rendered.figure.panels[0].with_guides()
        return next(layer for layer in panel.layers if layer.style == panel.legend["map"]).y.max()

    await user.press("enter")
    before = top_of_the_map()
    await user.press("P", "down", "right", "escape")
    assert top_of_the_map() > before
    await user.press(":", *"kind", "enter", "enter", ":", *"label the y", "enter", *"Voles per ha", "enter")
    assert user.workspace.rendered.figure.kind == "series" and "↑ Voles per ha" in user.screen
