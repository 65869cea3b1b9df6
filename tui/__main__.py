"""This module runs the command line for `python -m preyscope.tui`, which is how background runs are started."""

import sys

from .cli import main

sys.exit(main())
