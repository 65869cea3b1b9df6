from dataclasses import replace

from maps import HUNTED, LOGISTIC, WELLS
from preyscope.engine import Experiment, run
from preyscope.engine.result import table_of
from preyscope.tui.workspace.workers.report import Report


def report(experiment, **cell):
    return "\n".join(Report(experiment, cell, lambda each: table_of(run(each))).sections())


def test_it_gives_the_attractor_the_fixed_points_and_the_bifurcations_either_side():
    assert report(Experiment(LOGISTIC.text, sweep={"r": "2:4:11"}), r=3.2).splitlines()[:21] == [
        "What happens from this start",
        "  a cycle that repeats",
        "  periodic, period 2, Lyapunov exponent -0.916",  # log(0.16) / 2
        "  x 0.513 to 0.7995",
        "Fluctuations",
        "  x has a standard deviation of 0.143, which is 22% of its mean",  # Half of its range.
        "  the prey's dominant period is 2 steps",
        "Invasion",
        "  x can invade: its growth rate when rare is 1.163 a step",  # log(3.2)
        "What happens from other starts (attractors)",
        "  100% period 2: x 0.513 to 0.7995",
        "  the starts fill x=0:0.6; 64 starts may miss a basin under 4.6%",
        "Steady states (fixed points)",
        "  unstable node at x=0",
        "    eigenvalue 3.2",
        "  unstable node at x=0.6875",
        "    eigenvalue -1.2",
        "Nearest changes (bifurcations) along r, from 2 to 4",
        "  at r=3, the period doubles or halves",
        "    flip, supercritical, coefficient 9",
        "    of the fixed point at x=0.6667",
    ]
    assert "at r=3.44949, the period doubles or halves" in report(
        Experiment(LOGISTIC.text, sweep={"r": "2:4:11"}), r=3.2
    )


def test_a_number_keeps_the_digits_that_tell_it_from_a_critical_value():
    text = report(Experiment(LOGISTIC.text, sweep={"r": "2.9999998:3.0000002:5"}), r=2.9999999)
    assert "stable node at x=0.6667\n    eigenvalue -0.9999999\n" in text  # It is 2 - r.


def test_with_no_axis_it_looks_along_the_models_usual_ones():
    text = report(Experiment("neubert-kot", set={"r": 1.5, "c": 1.9}))
    assert "by oscillating\n    neimark-sacker, supercritical, coefficient -1.45" in text and "along r" in text
    assert "stable focus" in text and "(modulus " in text


def test_linked_parameters_move_with_their_axis():
    model = replace(LOGISTIC, equations={"x": "r*s*x*(1 - x)"}, parameters={"r": 1, "s": 1})
    experiment = Experiment(model.text, sweep={"r": "1.2:2:5"}, linked={"r": {"s": "1.2:2:5"}})
    assert "at r=1.73205, the period doubles or halves" in report(experiment, r=1.2, s=1.2)


def test_a_forced_model_has_cycles_for_fixed_points_and_a_noisy_one_says_why_it_has_neither():
    forced = replace(LOGISTIC, equations={"x": "x/2 + r*cos(pi*t)"}, preamble="forcing = 2\n")
    assert "one season\n  stable at x=-2\n    multiplier 0.25" in report(Experiment(forced.text, set={"r": 3}))
    assert "not available: equilibrium needs equations without noise" in report(Experiment("noisy-ricker"))


def test_it_says_whether_each_absent_species_could_invade():
    # The prey rest at 1 - 1/r = 0.6, where a rare predator is multiplied by 0.6/b.
    assert "y, which is absent, can invade: its growth rate when rare is 0.6931 a step" in report(
        Experiment(HUNTED.text, set={"b": 0.3, "y0": 0})
    )
    assert "y, which is absent, cannot invade: its growth rate when rare is -0.6931 a step" in report(
        Experiment(HUNTED.text, set={"b": 1.2})
    )


def test_it_lists_the_attractors_that_other_starts_reach():
    text = report(Experiment(WELLS.text, window={"x": "-1:1"}, measures="attractors"))
    assert "50% fixed: x 1, y 1" in text and "50% fixed: x -1, y 1" in text
