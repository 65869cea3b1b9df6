"""Every command and option."""

import argparse
import difflib
import os
import re
import sys
from collections.abc import Sequence
from enum import StrEnum
from typing import Any, NoReturn

from ..terminal.look import PIXELS, Colours, Glyphs, Theme

_EXAMPLES = """examples:
  preyscope open abernethy2016/fig1c
  preyscope run mullan2016/fig3a --quality scout
  preyscope run --model mutant-3 --set c=0.65 --sweep r=3:4:500 --measure lyapunov --csv out.csv
"""
_GLYPHS = [PIXELS, *(each.value for each in Glyphs)]
_TARGET = "a preset, an experiment file or a saved run"


def _values(options: type[StrEnum]) -> list[str]:
    return [option.value for option in options]


class _Once(argparse.Action):
    """An option that has one value. Given another, it takes the last and says so."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        given = vars(namespace).setdefault("given", {})
        if given.setdefault(self.dest, values) != values:
            print(f"warning: {option_string} is given more than once; the last, {values!r}, is used", file=sys.stderr)
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    """Its errors are one line, with the nearest spelling."""

    names: set[str] = set()  # of every command and option

    def add_argument(self, *names: str, **options: Any) -> argparse.Action:
        _Parser.names.update(name for name in names if name.startswith("--"))
        options.setdefault("action", _Once)
        return super().add_argument(*names, **options)

    def error(self, message: str) -> NoReturn:
        wrong = re.search(r"unrecognized arguments: (--[\w-]+)|invalid choice: '(.*?)'", message)
        nearest = difflib.get_close_matches(wrong[1] or wrong[2], {*self.names, *_GLYPHS}, 1) if wrong else []
        hint = f"see {self.prog} --help"
        if nearest and nearest[0] not in message.split():
            hint = f"did you mean {nearest[0]}?"
        if stray := re.search(r"unrecognized arguments: ([^\s=-][^\s=]*=\S*)", message):
            hint = f"each value needs an option of its own, as in --set {stray[1]}"
        self.exit(2, f"preyscope: {''.join(filter(str.isprintable, f'{message}; {hint}'))}\n")


def _experiment_options(parser: _Parser, quality: str) -> None:
    add = parser.add_argument
    add("subject", nargs="?", metavar="TARGET", help=_TARGET)
    add("--model", metavar="NAME|FILE", help="a model from `preyscope models`, your own .toml, or FILE.py:NAME")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter, option or starting value")
    add(
        "--sweep",
        action="append",
        default=[],
        metavar="NAME=LO:HI:COUNT[:log]|A,B,C",
        help="an axis; the first varies slowest",
    )
    add("--measure", action="append", default=[], metavar="A,B", help="what to measure; `preyscope models` lists them")
    add("--warmup", metavar="N", help="steps before the predators enter")
    add("--transient", metavar="N", help="steps discarded after that")
    add("--steps", metavar="N", help="steps recorded")
    add("--quality", type=str.lower, choices=("scout", "paper"), default=quality, help=f"a preset's size ({quality})")
    add("--average", action="append", metavar="A,B", help="axes to average away")
    add("--follow", metavar="AXIS:up|down", help="start each column where the one before ended, to show hysteresis")
    add("--variables", action="append", metavar="A,B", help="the populations that orbit and density record (all)")
    add("--keep", metavar="N", help="orbit keeps only the first N recorded steps")
    add("--bins", metavar="N", help="density's bins for each variable (400)")
    add("--window", action="append", default=[], metavar="NAME=LO:HI", help="density's range for a variable")
    add(
        "--periods",
        action="append",
        metavar="1,2,4|1:8",
        help="those of cycles (1:8), bifurcations and normal-form (1)",
    )
    add("--effort", metavar="N", help="how hard to search each cell for cycles (from 8 for one cell to 1 for many)")
    add(
        "--view",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="how to draw it, as in show=lyapunov, x=r or log=P1",
    )


def _worker_options(parser: _Parser) -> None:
    parser.add_argument("--workers", metavar="N", help="processes that compute (the CPUs that this one may use)")
    parser.add_argument("--scheduler", metavar="ADDRESS|FILE", help="compute on a Dask cluster")


def _output_options(parser: _Parser) -> None:
    for kind, meaning in (
        ("csv", "write the table, and FILE.toml beside it; - is standard output"),
        ("npz", "write the arrays for numpy"),
        ("png", "write the figure (needs matplotlib)"),
        ("svg", "write the figure (needs matplotlib)"),
    ):
        parser.add_argument(f"--{kind}", action="append", metavar="FILE", help=meaning)


def _look_options(parser: _Parser) -> None:
    unset = argparse.SUPPRESS  # so that they can come before the command or after it
    add = parser.add_argument
    add("--glyphs", type=str.lower, choices=_GLYPHS, default=unset, help="how to draw (remembered, or detected)")
    add("--colours", "--colors", type=str.lower, choices=_values(Colours), default=unset, help="how many (likewise)")
    add("--theme", type=str.lower, choices=_values(Theme), default=unset, help="the background")


def _app_options(parser: _Parser) -> None:
    _worker_options(parser)
    parser.add_argument(
        "--low-bandwidth", action=argparse.BooleanOptionalAction, help="redraw less, for a slow connection"
    )


def _parser() -> tuple[_Parser, dict[str, _Parser]]:
    """With its commands."""
    parser = _Parser(
        prog="preyscope",
        description="Explore discrete-time predator-prey models. With no command, it opens the app.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="print it")
    _look_options(parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")

    def command(name: str, summary: str) -> _Parser:
        _Parser.names.add(name)
        own: Any = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        _look_options(own)
        return own

    opening = command("open", f"open the app on {_TARGET}")
    _experiment_options(opening, "scout")
    _app_options(opening)
    models = command("models", "list the models, their parameters and equations")
    models.add_argument("subject", nargs="?", metavar="MODEL", help="only this one")
    presets = command("presets", "list the presets")
    show = command("show", "print a preset's experiment file, to copy and edit")
    show.add_argument("subject", metavar="PRESET")
    show.add_argument("--quality", type=str.lower, choices=("scout", "paper"), default="paper", help="its size (paper)")
    run = command("run", "compute without the app; print the picture, or write files")
    _experiment_options(run, "paper")
    run.add_argument("--out", metavar="DIR", help="save the run there as it goes, or go on with the one there")
    run.add_argument("--no-save", action="store_true", help="do not save a long run in the data folder")
    run.add_argument("--estimate", action="store_true", help="only print the time, memory and disk that it needs")
    runs = command("runs", "list the saved runs and their progress")
    runs.add_argument("--delete", action="extend", nargs="+", default=[], metavar="RUN", help="delete these")
    resume = command("resume", "finish a saved run")
    resume.add_argument("--model", metavar="FILE.py:NAME", help="the run's Python function, if it asks for that")
    export = command("export", "write files from a saved run")
    export.add_argument("--partial", action="store_true", help="write what there is of an unfinished run")
    verify = command("verify", "recompute the papers' numbers")
    verify.add_argument("subject", nargs="?", metavar="PAPER", help="only this one's")
    verdicts = "agrees, consistent, misprint or differs"
    verify.add_argument("--only", action="append", metavar="VERDICT", help=f"list only these claims: {verdicts}")
    verify.add_argument("--nudge", metavar="N", help="move r_max and the starting values by N of their last bits")
    completion = command("completion", 'print a script for Tab; in ~/.bashrc: eval "$(preyscope completion)"')
    completion.add_argument("subject", nargs="?", choices=("bash", "zsh", "fish", "tcsh"), help="the shell (bash)")
    for each in (resume, export):
        each.add_argument("subject", metavar="RUN", help="a folder, or a name from `preyscope runs`")
    for each in (run, resume):
        each.add_argument("--detach", action="store_true", help="go on in the background, even after logout")
    for each in (run, resume, verify):
        _worker_options(each)
    for each in (run, resume, export):
        _output_options(each)
    models.add_argument("--file", action="store_true", help="print the model as a model file, to start your own from")
    for each in (models, presets, runs, verify):
        each.add_argument("--json", action="store_true", help="for programs")
    return parser, dict(commands.choices)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """With no command, the words are for `open`."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser, commands = _parser()
    if "_ARGCOMPLETE" in os.environ:  # the shell is asking
        from .completion import complete

        complete(parser, commands.values(), _Once)
    asks_top_level = {"-h", "--help", "--version", *commands} & set(words)
    if not words or (words[0].startswith("-") and not asks_top_level):
        words.insert(0, "open")
    arguments = parser.parse_args(words)
    if not (arguments.command or arguments.version):
        parser.error("no command was given")
    return arguments
