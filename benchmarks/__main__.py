"""This script runs the benchmarks, each of which is a module with a function `main(rounds, only)`."""

import argparse
import importlib
import os
import tempfile

PARTS = (
    "versus",
    "kernels",
    "own",
    "large",
    "cycles",
    "ecology",
    "fluctuations",
    "searches",
    "likelihood",
    "scaling",
    "release",
    "app",
)

parser = argparse.ArgumentParser(
    prog="python -m benchmarks", description="Prints the tables of docs/reference/performance.md."
)
parser.add_argument("part", nargs="?", choices=PARTS, help="all of them by default")
parser.add_argument("--rounds", type=int, default=3, help="times that each pair is measured")
parser.add_argument("--only", default="", help="just the jobs with this in their name")
arguments = parser.parse_args()

os.environ["OPENBLAS_NUM_THREADS"] = "1"
# These variables would slow one side of a comparison.
for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "PYTHONDONTWRITEBYTECODE"):
    os.environ.pop(name, None)
with tempfile.TemporaryDirectory() as os.environ["XDG_DATA_HOME"]:
    for part in [arguments.part] if arguments.part else PARTS:
        importlib.import_module(f"benchmarks.{part}").main(arguments.rounds, arguments.only)
