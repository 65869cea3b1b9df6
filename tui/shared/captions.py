"""This module says in everyday words what a figure shows.

A page is the string that names a figure's columns. A measure gives some of the columns, and knows each by a handle,
which is its usual name.
"""

import re
from collections.abc import Callable

from ...engine import Experiment
from ...engine.experiment import ViewKind
from ...engine.measures.base import Row
from ..plots.views import kind_of, plane
from ..plots.views.kinds import page_columns
from ..plots.views.page_list import side_by_side

# These say what a column is, by a pattern for its handle. The first that matches is used.
_COLUMNS = {
    "regime": "the kind of dynamics",
    "alive|survivors": "who is alive",
    "period": "the length of the cycle",
    "lyapunov": "how fast disturbances grow",
    r"lyapunov_(\d+)": r"Lyapunov exponent \1",
    "kaplan_yorke": "the attractor's dimension",
    "(prey|predator)_survival": r"the share of \1 types alive",
    "(prey|predator)_total": r"the mean \1 total",
    "(prey|predator)_expectation": r"the mean \1 type",
    "(prey|predator)_persistence": r"the \1's chance of lasting",
    "(prey|predator)_extinct_at": r"the \1's time of extinction",
    "still_alive": "the share of runs still alive",
    "mean_(.+)": r"the mean of \1",
    "min_(.+)": r"the lowest \1",
    "max_(.+)": r"the highest \1",
    "sd_(.+)": r"the standard deviation of \1",
    "cv_(.+)": r"the relative variation of \1",
    "synchrony_(.+)": r"the synchrony of \1",
    "dominant_period": "the time between peaks",
    "predator_lag": "the predators' lag",
    "rotation": "the turn in one step",
    "invasion_(.+)": r"the growth of \1 when rare",
    "invades_(.+)": r"whether \1 can invade",
    "attractor_count": "the number of outcomes",
    "attractor": "the outcome",
    "share": "each outcome's share of starts",
    "coexistence_share": "the share of starts that coexist",
    "cycles_found": "the number of cycles",
    "log_likelihood": "the log-likelihood of the data",
}
# These say what a figure of several of a measure's columns shows, or of one that has no words above.
_MEASURES = {
    "mean": "the mean sizes",
    "range": "the lowest and highest sizes",
    "total": "the mean totals",
    "survival": "the share of types alive",
    "persistence": "the chance of lasting",
    "extinction": "the time of extinction",
    "expectation": "the mean types",
    "variability": "the size of the fluctuations",
    "synchrony": "the synchrony",
    "oscillation": "the rhythm of the peaks",
    "autocorrelation": "the autocorrelation",
    "power": "the power spectrum",
    "spectrum": "the Lyapunov exponents",
    "equilibrium": "the steady states",
    "cycles": "the cycles",
    "bifurcations": "where the behaviour changes",
    "normal-form": "where the behaviour changes",
    "basin": "the outcome",
    "attractors": "the possible outcomes",
    "invasion": "each one's growth when rare",
    "singular": "where evolution stops",
    "likelihood": "the likelihood of the data",
}
_MOST_NAMED = 2  # A caption names at most this many populations.


def column_words(experiment: Experiment, key: str) -> str:
    """Return the words for a column, as in "the mean of x", or "" if there are none."""
    if key not in experiment.layout.drawable:
        return ""
    field = experiment.layout.field(key)
    if field.column.is_named_by_subject:
        return ""
    matches = ((re.fullmatch(pattern, field.column.handle), words) for pattern, words in _COLUMNS.items())
    return next((match.expand(words) for match, words in matches if match), "")


def captions(experiment: Experiment, page: str) -> list[str]:
    """Return lines that say what the figure of a page shows, from the fullest to the briefest."""

    def explained(name: str) -> str:
        meaning = experiment.model.brief_meaning_of(name)
        return f"{name} ({meaning})" if meaning else name

    lines = [_caption(experiment, page, explained), _caption(experiment, page, str)]
    lines.append(lines[-1].partition(", for ")[0])
    return [line[:1].upper() + line[1:] for line in lines]


def _caption(experiment: Experiment, page: str, named: Callable[[str], str]) -> str:
    """Return what a figure shows, with each swept parameter as `named` words it."""
    kind, first = kind_of(experiment, page), side_by_side(experiment, page)[0]
    if experiment.is_sampled:
        return f"{column_words(experiment, first) or first}, for each set of parameters"
    keys = page_columns(experiment, first)
    fields = [experiment.layout.field(key) for key in keys]
    measure, names = fields[0].measure, list(dict.fromkeys(field.column.subject for field in fields))
    who = " and ".join(names) if len(names) <= _MOST_NAMED else "the populations"
    swept = " and ".join(map(named, filter(None, plane(experiment))))
    if measure.row.traces_orbit:
        return {
            ViewKind.BIFURCATION: f"every size reached by {who}, for each {swept}",
            ViewKind.PHASE: "one population against the other, step by step",
            ViewKind.COBWEB: f"the rule for {who}, and its steps on that rule",
            ViewKind.SITES: f"the size of {page.rstrip('*')} at each site",
        }.get(
            kind, f"how often each size of {who} occurs" if measure.row is Row.BIN else f"the size of {who} over time"
        )
    subject = column_words(experiment, keys[0]) if len(keys) == 1 and kind is not ViewKind.TABLE else ""
    subject = subject or _MEASURES.get(measure.name) or column_words(experiment, keys[0]) or keys[0]
    if measure.row is Row.FUNCTION:
        subject += f" of {who}"
    return f"{subject}, for each {swept}" if swept else subject
