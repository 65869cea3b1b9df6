"""This module declares every command and option for argparse, and parses a command line.

It imports nothing from the engine, so that --help is quick. Most values therefore stay text here, and are checked by
the code that uses them.
"""

import argparse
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
_GLYPHS = [PIXELS, *(glyphs.value for glyphs in Glyphs)]
_USUAL_PARAMETERS = ("seed", "replicates", "threshold")
_SHORTEST_OPTION = 3  # An unknown option with a shorter name is more likely a parameter than a misspelling.
_WHERE_HELP = 'a test that must pass, as in "regime == chaotic and min_y > 0.01"'
_TARGET_HELP = "a preset, a model, an experiment file, a saved run, or an exported table or picture"
_VIEW_HELP = "how to draw it, as in show=lyapunov, log=P1, title=TEXT, xlabel=TEXT, size=85x60 (mm) or style=lines"


def _values(options: type[StrEnum]) -> list[str]:
    """Return the values of an enum as plain strings, for an option's `choices`."""
    return [option.value for option in options]


class _StoreLast(argparse.Action):
    """This action stores an option's single value. If it is given two different ones, it warns and keeps the last."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        """Store the value, with a warning if it differs from the first that this option was given."""
        first_values = vars(namespace).setdefault("given", {})
        if first_values.setdefault(self.dest, values) != values:
            print(f"warning: {option_string} is given more than once; the last, {values!r}, is used", file=sys.stderr)
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    """This parser reports a mistake in one line, and suggests the nearest spelling of an unknown word."""

    # All parsers share these names of commands and options, from which a spelling is suggested.
    names: set[str] = set()
    words: Sequence[str] = ()  # This is the command line.

    def add_argument(self, *names: str, **options: Any) -> argparse.Action:
        """Add an argument as argparse does, but note its long names and make `_StoreLast` the default action."""
        _Parser.names.update(name for name in names if name.startswith("--"))
        options.setdefault("action", _StoreLast)
        return super().add_argument(*names, **options)

    def _value_after(self, option: str) -> str:
        """Return the value that the command line gives to an option, or "" if it gives none."""
        match = re.search(rf"(?:^| ){re.escape(option)}[ =](?!--)(\S+)", " ".join(self.words))
        return match[1] if match else ""

    def error(self, message: str) -> NoReturn:
        """Print argparse's message with a hint, and exit with status 2.

        The hint names the nearest known word, or shows how to set a parameter, or else points to --help.
        """
        from ...engine.spelling import suggestion  # Importing the engine is slow, so --help does without it.

        unknown = re.search(r"unrecognized arguments: (--[\w-]+)|invalid choice: '(.*?)'", message)
        known_words = {*self.names, *_GLYPHS}
        nearest = suggestion(unknown[1] or unknown[2], sorted(known_words)) if unknown else ""
        hint = f"see {self.prog} --help"
        if nearest and nearest not in message.split():
            hint = f"did you mean {nearest}?"
        if stray := re.search(r"unrecognized arguments: ([^\s=-][^\s=]*=\S*)", message):
            hint = f"each value needs an option of its own, as in --set {stray[1]}"
        elif unknown and unknown[1] and (value := self._value_after(unknown[1])):
            name = unknown[1].removeprefix("--")
            if name in _USUAL_PARAMETERS:
                hint = f"{name} is a parameter, so write --set {name}={value}"
            elif not nearest or len(name) < _SHORTEST_OPTION:
                hint = f"if {name} is a parameter, write --set {name}={value}"
        line = "".join(filter(str.isprintable, f"{message}; {hint}"))
        self.exit(2, f"preyscope: {line}\n")


def _add_experiment_options(parser: _Parser, quality: str, several: bool = False) -> None:
    """Add the options that describe an experiment, for most commands. `quality` is the default of --quality."""
    add = parser.add_argument
    add("targets" if several else "subject", nargs="+" if several else "?", metavar="TARGET", help=_TARGET_HELP)
    add("--model", metavar="NAME|FILE", help="a model from `preyscope models`, your own .toml, or FILE.py:NAME")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a value, or a formula that ties it: q=2*p")
    add(
        "--sweep",
        action="append",
        default=[],
        metavar="NAME=LO:HI:COUNT[:log]|A,B,C",
        help="an axis; the first varies slowest",
    )
    add("--vary", action="append", default=[], metavar="NAME=LO:HI[:log]", help="a range to sample or search")
    add("--samples", metavar="N", help="how many sets of the varied parameters to try (1024; a search chooses)")
    add("--sample-seed", metavar="N", help="chooses another sample (0)")
    add("--cases", metavar="FILE.csv", help="your own parameter sets, with a column for each parameter")
    add("--where", action="append", metavar="TEST", help=_WHERE_HELP)
    add(
        "--measure", action="append", default=[], metavar="A,B", help="what to measure; `preyscope measures` lists them"
    )
    add("--warmup", metavar="N", help="steps before the predators enter")
    add("--transient", metavar="N", help="steps discarded after that")
    add("--steps", metavar="N", help="steps recorded")
    add("--quality", type=str.lower, choices=("scout", "paper"), default=quality, help=f"a preset's size ({quality})")
    add("--average", action="append", metavar="A,B", help="axes to average away")
    add("--follow", metavar="AXIS:up|down", help="start each column where the one before ended, to show hysteresis")
    add(
        "--variables",
        action="append",
        metavar="A,B",
        help="the populations, sites or whole lattices that orbit, density, power and autocorrelation record (all)",
    )
    add("--keep", metavar="N", help="orbit keeps only the first N recorded steps")
    add("--include-start", action="store_const", const=True, help="orbit begins with the state before its first step")
    add("--bins", metavar="N", help="density's bins for each variable, or power's frequencies above 0 (400)")
    add("--data", metavar="FILE", help="a CSV of counts against time, to draw beside the orbit or to fit")
    add("--particles", metavar="N", help="how many the likelihood of a model with noise uses (4000)")
    add("--lags", metavar="N", help="the longest lag of autocorrelation (50)")
    add(
        "--window",
        action="append",
        default=[],
        metavar="NAME=LO:HI",
        help="a variable's range, for density's bins or the starts of attractors",
    )
    add(
        "--periods",
        action="append",
        metavar="1,2,4|1:8",
        help="those of cycles (1:8), bifurcations and normal-form (1)",
    )
    add("--effort", metavar="N", help="how hard to search each cell for cycles (from 8 for one cell to 1 for many)")
    add("--invaders", action="append", metavar="y,J+A", help="who invades; J+A are the stages of one species (all)")
    add("--trait", metavar="u:v", help="for singular: the resident's parameter, then the mutant's")
    add("--starts", metavar="N", help="how many starts attractors tries in each cell (64)")
    add("--view", action="append", default=[], metavar="KEY=VALUE", help=_VIEW_HELP)


def _add_worker_options(parser: _Parser) -> None:
    """Add the options that say where to compute: in local processes, or on a Dask cluster."""
    parser.add_argument("--workers", metavar="N", help="processes that compute (the CPUs that this one may use)")
    parser.add_argument("--scheduler", metavar="ADDRESS|FILE", help="compute on a Dask cluster")


def _add_output_options(parser: _Parser, tables: bool = True) -> None:
    """Add an option for each kind of file that a result can be written to. Each may be repeated."""
    for kind, meaning in (
        ("csv", "write the table, and FILE.toml beside it; - is standard output"),
        ("npz", "write the arrays for numpy"),
        *((kind, "write the figure, with its experiment (needs matplotlib)") for kind in ("png", "svg", "pdf")),
    )[0 if tables else 2 :]:
        parser.add_argument(f"--{kind}", action="append", metavar="FILE", help=meaning)


def _add_look_options(parser: _Parser) -> None:
    """Add the options that say how to draw in the terminal: its characters, colours and background."""
    # These may come before the command or after it, so a command's default must not overwrite an earlier value.
    unset = argparse.SUPPRESS
    add = parser.add_argument
    add("--glyphs", type=str.lower, choices=_GLYPHS, default=unset, help="how to draw (remembered, or detected)")
    add("--colours", "--colors", type=str.lower, choices=_values(Colours), default=unset, help="how many (likewise)")
    add("--theme", type=str.lower, choices=_values(Theme), default=unset, help="the background")


def _add_app_options(parser: _Parser) -> None:
    """Add the options that the interactive app takes beside those of its experiment."""
    _add_worker_options(parser)
    parser.add_argument(
        "--low-bandwidth", action=argparse.BooleanOptionalAction, help="redraw less, for a slow connection"
    )


def _build_parser() -> tuple[_Parser, dict[str, _Parser]]:
    """Return the top-level parser, and the parser of each command by its name."""
    parser = _Parser(
        prog="preyscope",
        description="Explore discrete-time predator-prey models. With no command, it opens the app.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="print it")
    _add_look_options(parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")

    def command(name: str, summary: str, *aliases: str) -> _Parser:
        """Add a command, with the drawing options that all commands take, and return its parser."""
        _Parser.names.add(name)
        subparser: Any = commands.add_parser(
            name, aliases=aliases, help=summary, description=summary, allow_abbrev=False
        )
        _add_look_options(subparser)
        return subparser

    opening = command("open", f"open the app on {_TARGET_HELP}")
    _add_experiment_options(opening, "scout")
    _add_app_options(opening)
    models = command("models", "list the models, or show the equations and parameters of one")
    models.add_argument("subject", nargs="?", metavar="MODEL", help="show this one")
    measures = command("measures", "list what can be measured, by the question that each answers")
    measures.add_argument("subject", nargs="?", metavar="MEASURE", help="explain this one")
    presets = command("presets", "list the presets")
    show = command("show", "print a preset's experiment file, to copy and edit")
    show.add_argument("subject", metavar="PRESET")
    show.add_argument("--quality", type=str.lower, choices=("scout", "paper"), default="paper", help="its size (paper)")
    run = command("run", "compute without the app; print the picture, or write files")
    _add_experiment_options(run, "paper")
    run.add_argument("--out", metavar="DIR", help="save the run there as it goes, or go on with the one there")
    run.add_argument("--no-save", action="store_true", help="do not save a long run in the data folder")
    run.add_argument("--estimate", action="store_true", help="only print the time, memory and disk that it needs")
    figure = command("figure", "draw several targets as the lettered panels of one figure")
    _add_experiment_options(figure, "paper", several=True)
    figure.add_argument("--columns", metavar="N", help="how many panels stand side by side")
    figure.add_argument("--difference", action="store_true", help="add a panel for the second target less the first")
    figure.add_argument("--no-save", action="store_true", help="do not save a long run in the data folder")
    _add_output_options(figure, tables=False)
    sensitivity = command("sensitivity", "find which of the varied parameters matter most (Sobol's indices)")
    optimise = command("optimise", "find the best values of the varied parameters", "optimize")
    boundary = command("boundary", "find the values of one varied parameter at which a test changes")
    fit = command("fit", "find the values of the varied parameters that best explain your data")
    searches = (sensitivity, optimise, boundary, fit)
    sensitivity.add_argument("--of", metavar="FORMULA", help="what to explain: a column, a formula of them, or a test")
    optimise.add_argument("--max", metavar="FORMULA", help="what to make greatest: a column, or a formula of them")
    optimise.add_argument("--min", metavar="FORMULA", help="what to make least")
    for subcommand in searches:
        _add_experiment_options(subcommand, "paper")
    runs = command("runs", "list the saved runs and their progress")
    runs.add_argument("--delete", action="extend", nargs="+", default=[], metavar="RUN", help="delete these")
    resume = command("resume", "finish a saved run")
    resume.add_argument("--model", metavar="FILE.py:NAME", help="the run's Python function, if it asks for that")
    export = command("export", "write files from a saved run")
    export.add_argument("--partial", action="store_true", help="write what there is of an unfinished run")
    export.add_argument("--where", action="append", metavar="TEST", help=_WHERE_HELP)
    export.add_argument("--view", action="append", metavar="KEY=VALUE", help=_VIEW_HELP)
    verify = command("verify", "recompute the papers' numbers")
    verify.add_argument("subject", nargs="?", metavar="PAPER", help="only this one's")
    verdicts = "agrees, consistent, misprint or differs"
    verify.add_argument("--only", action="append", metavar="VERDICT", help=f"list only these claims: {verdicts}")
    verify.add_argument("--nudge", metavar="N", help="move r_max and the starting values by N of their last bits")
    completion = command("completion", 'print a script for Tab; in ~/.bashrc: eval "$(preyscope completion)"')
    completion.add_argument("subject", nargs="?", choices=("bash", "zsh", "fish", "tcsh"), help="the shell (bash)")
    for subcommand in (resume, export):
        subcommand.add_argument("subject", metavar="RUN", help="a folder, or a name from `preyscope runs`")
    for subcommand in (run, resume):
        subcommand.add_argument("--detach", action="store_true", help="go on in the background, even after logout")
    for subcommand in (run, figure, resume, verify, *searches):
        _add_worker_options(subcommand)
    for subcommand in (run, resume, export, *searches):
        _add_output_options(subcommand)
    models.add_argument("--file", action="store_true", help="print the model as a model file, to start your own from")
    for subcommand in (models, measures, presets, runs, verify):
        subcommand.add_argument("--json", action="store_true", help="for programs")
    return parser, dict(commands.choices)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the parsed command line, which is `sys.argv` if `argv` is None.

    An empty line, or one that has a file or options but no command, is taken for `open`. When the shell has called the
    program to complete a word, this answers the shell and ends the process.
    """
    words = list(sys.argv[1:] if argv is None else argv)
    parser, commands = _build_parser()
    if "_ARGCOMPLETE" in os.environ:  # The shell sets this variable when Tab is pressed.
        from .completion import complete

        complete(parser, commands.values(), _StoreLast)
    asks_top_level = {"-h", "--help", "--version", *commands} & set(words)
    is_file = bool(words) and words[0] not in commands and os.path.exists(words[0])
    if not words or is_file or (words[0].startswith("-") and not asks_top_level):
        words.insert(0, "open")
    parser.words = words
    arguments = parser.parse_args(words)
    if arguments.command == "optimize":
        arguments.command = "optimise"
    if not (arguments.command or arguments.version):
        parser.error("no command was given")
    return arguments
