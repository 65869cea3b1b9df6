"""This script runs commands with whichever preyscope is first on the path, and prints the exit status of each.

The commands come on standard input as a JSON list of lists of words. One process runs them all, which saves starting
Python and compiling the same kernels again for each.
"""

import contextlib
import json
import sys

from preyscope.tui.cli import main


def status_of(words):
    try:
        with contextlib.redirect_stdout(sys.stderr):
            return main(words) or 0
    except SystemExit as refusal:  # This is how an unknown option is refused.
        return refusal.code


print(json.dumps([status_of(words) for words in json.load(sys.stdin)]))
