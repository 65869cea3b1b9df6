"""The picker's tree."""

from preyscope import presets
from preyscope.engine.models import BUILT_IN
from preyscope.tui.workspace.picker.entries import Branch, branches
from preyscope.tui.workspace.picker.outline import Outline


def outline(recent=()):
    tree = Outline()
    tree.branches = branches(recent)
    return tree


def test_the_models_and_every_paper_fit_the_smallest_screen():
    rows = outline(["mullan2016/fig3a"]).rows()
    assert [row.entry.id for row in rows[1 : len(BUILT_IN) + 1]] == list(BUILT_IN)
    assert rows[-1].text == "▶ Beyond the papers" and len(rows) <= 20


def test_every_preset_is_a_leaf_and_neighbours_differ_in_their_first_words():
    def check(branch):
        beginnings = [child.label.split(" ", 1)[-1][:16] for child in branch.children]
        assert len(set(beginnings)) == len(beginnings), branch.label
        for child in branch.children:
            if isinstance(child, Branch):
                check(child)

    _, *papers = branches()
    assert [entry.id for paper in papers for entry in paper.leaves()] == presets.ids()
    for paper in papers:
        check(paper)


def test_a_search_keeps_the_way_to_its_matches():
    rows = outline(["mullan2016/fig6b"]).rows("Folded CORNER")
    assert [row.text for row in rows] == ["▼ Mullan 2016", " ▼ fig6 Strange attractor", "    fig6b folded corner"]


def test_the_recent_are_named_in_full_and_those_that_are_gone_are_left_out():
    _, recent, *_ = branches(["mullan2016/fig3a", "mine/deleted", "henon"])
    assert [entry.label for entry in recent.children] == ["mullan2016/fig3a alpha = 0", "henon"]
