"""This module words and typesets the text of an exported figure.

A name such as alpha, N1 or r_max becomes a symbol in matplotlib's mathtext, and an axis says what its symbol means if
the model does. Whatever the user has written is kept as text, whatever signs are in it.
"""

import re
import unicodedata

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ....engine import Experiment
from ....engine.models import Role
from ..difference import DIFFERENCE

_GREEK = {
    name: unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")
    for lower in re.findall(
        r"\w+",
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi "
        "psi omega",
    )
    for name, case in ((lower, "SMALL"), (lower.capitalize(), "CAPITAL"))
}
# A column that is named after a statistic and a population, as mean_x is, reads as these words and its symbol.
_STATISTICS = {
    "mean": "mean of",
    "min": "minimum of",
    "max": "maximum of",
    "sd": "standard deviation of",
    "cv": "coefficient of variation of",
    "invasion": "invasion growth rate of",
    "synchrony": "synchrony of",
}
_WORDS = {
    "neimark-sacker": "Neimark–Sacker",
    "chenciner": "Chenciner",
    "kaplan_yorke": "Kaplan–Yorke dimension",
    "log_likelihood": "log-likelihood",
    "prey_extinct_at": "time of the prey's extinction",
    "predator_extinct_at": "time of the predators' extinction",
    "rotation": "rotation number",
}
# These are the labels of some columns on an axis, from the fullest to the briefest.
_LABELS = {
    "t": ("time, $t$", "$t$"),
    "lyapunov": ("largest Lyapunov exponent, $λ$", "Lyapunov exponent, $λ$", "exponent, $λ$", "$λ$"),
    "exponents": ("Lyapunov exponents", "exponents"),
    "lag": ("lag (steps)", "lag"),
    "frequency": ("frequency (cycles per step)", "frequency"),
    "dominant_period": ("dominant period (steps)", "period"),
}
_TOKEN = re.compile(r"neimark-sacker|(?<![\w.'])[^\W\d]\w*(?!['\w])| ?= ?-?(?:inf\b)?|\$")


def verbatim(text: str) -> str:
    """Return text that matplotlib will show as it is, since a pair of dollar signs would otherwise start a formula."""
    return text.replace("$", r"\$")


def symbol(name: str) -> str:
    """Return a name as a symbol, with a Greek letter and subscripts. A name that is a word stays upright."""
    if not (match := re.fullmatch(r"([A-Za-zΑ-Ωα-ω]+)(\d*)((?:_[A-Za-z\d]+)*)", name)):
        return verbatim(name)
    stem, subscripts = _GREEK.get(match[1], match[1]), [each for each in (match[2], *match[3].split("_")) if each]
    subscripts = [_GREEK.get(each, each) for each in subscripts]
    if len(stem) > 1 and not (subscripts and all(len(each) == 1 or each.isdigit() for each in subscripts)):
        return name.replace("_", " ")
    stem, *subscripts = (each if len(each) == 1 else rf"\mathrm{{{each}}}" for each in (stem, *subscripts))
    return f"${stem}_{{{','.join(subscripts)}}}$" if subscripts else f"${stem}$"


class Wording:
    """A wording knows the names in one experiment, and so which words of a figure are symbols."""

    def __init__(self, experiment: Experiment) -> None:
        self._model, self._columns = experiment.model, experiment.layout.drawable
        parameters = (parameter.name for parameter in experiment.parameters)
        self._symbols = {*parameters, *experiment.labels, *experiment.lattices, "t"}
        # Any other name on an axis is a measure's word, such as "steps", even if a parameter has it too.
        self._on_axes = {*experiment.swept, *experiment.changing, *experiment.labels}
        prey, predators = (experiment.shapes[0].labels_of(role) for role in Role)
        is_pair = len(prey) == len(predators) == 1
        self._roles = {prey[0]: "prey", predators[0]: "predators"} if is_pair else {}

    def typeset(self, text: str) -> str:
        """Return a title or a legend's entry with its symbols in mathtext, and its columns' names in words."""
        text = re.sub(r"(\w=[^\s,;)]+) (?=\w)", r"\1, ", text)
        return _TOKEN.sub(lambda match: self._token(match[0]), text)

    def _token(self, word: str) -> str:
        """Return one word, equals sign or dollar sign as it is printed."""
        if "=" in word:
            return " = " + word.strip(" =").replace("-", "−").replace("inf", "∞")
        if word in self._symbols:
            return symbol(word)
        statistic, _, subject = word.partition("_")
        if statistic == "lyapunov":
            return symbol(f"lambda_{subject}" if subject else "lambda")
        if statistic in _STATISTICS and subject in self._symbols:
            return re.sub(r"^(m\w+) of (?!\$)", r"\1 ", f"{_STATISTICS[statistic]} {symbol(subject)}")  # "mean catch"
        return _WORDS.get(word) or verbatim(
            word.replace("_", " ") if word in self._columns or "_total" in word else word
        )

    def labels(self, name: str) -> list[str]:
        """Return the labels that an axis or a colour bar could have, from the fullest to the briefest."""
        if name.startswith(DIFFERENCE):
            return [*(DIFFERENCE + each for each in self.labels(name.removeprefix(DIFFERENCE))), "difference"]
        if (variable := name.removeprefix("next ")) != name and variable in self._symbols:
            return [f"{symbol(variable)} at $t+1$"]
        if name in _LABELS and (name == "t" or name not in self._on_axes):
            return list(_LABELS[name])
        if re.fullmatch(r"lyapunov_\S+(, lyapunov_\d+)*(, kaplan_yorke)?", name):
            return ["Lyapunov exponents and dimension" if "kaplan" in name else "Lyapunov exponents", "exponents"]
        brief = self.typeset(name)
        meaning = self._model.brief_meaning_of(name).removeprefix("the ")
        meaning = verbatim(meaning or self._roles.get(name, ""))
        if name not in self._on_axes or not meaning or meaning.lower() == name.lower():
            return [brief]
        return [f"{meaning}, {brief}" if brief.startswith("$") else meaning, brief]


def text_width(text: str, size: float) -> float:
    """Return the width in points of a line of text, in which mathtext stands between dollar signs."""
    has_math = bool(re.search(r"(?<!\\)\$", text))
    plain = text if has_math else text.replace(r"\$", "$")
    return text_to_path.get_text_width_height_descent(plain, FontProperties(size=size), has_math)[0] if text else 0


def wrapped(text: str, room: float, size: float) -> str:
    """Return the text broken at spaces into lines of at most `room` points, as far as its words allow."""
    lines: list[str] = []
    for paragraph in text.split("\n"):
        lines.append("")
        for word in re.split(r"(?<! =) (?!= )", paragraph):
            if lines[-1] and text_width(f"{lines[-1]} {word}", size) > room:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}" if lines[-1] else word
    return "\n".join(lines)


def best_fitting(labels: list[str], room: float, size: float) -> str:
    """Return the fullest of the labels that fits in two lines of `room` points, or else the last one."""
    candidates = [wrapped(label, room, size) for label in labels]
    fitting = (
        each
        for each in candidates
        if each.count("\n") < 2 and all(text_width(x, size) <= room for x in each.split("\n"))
    )
    return next(fitting, candidates[-1])
