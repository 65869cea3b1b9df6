"""This module words each measure and each search as the question that it answers.

The app's menu and `preyscope measures` both list them. A measure is something that is computed for each set of
parameter values, and a search looks through ranges of them.
"""

from typing import NamedTuple


class Question(NamedTuple):
    """A question is answered by the measure or the search of this name."""

    name: str
    text: str
    explanation: str


_USUAL = [
    Question(
        "survival",
        "Who survives?",
        "This gives the share of the prey's types that are alive, and of the predators', as a mean over the recorded "
        "steps. With one prey and one predator, 1 is alive and 0 is extinct.",
    ),
    Question(
        "regime",
        "What kind of dynamics?",
        "This says whether the populations die out, settle to a steady state, repeat a cycle, oscillate without "
        "repeating, or are chaotic. Where the steps are too few to tell, it says 'unsettled'.",
    ),
    Question(
        "invasion",
        "Can a rare species invade?",
        "This takes each species away, lets the others settle, and finds how fast it would grow when rare. It can "
        "invade where that rate is above 0.",
    ),
    Question(
        "sensitivity",
        "Which parameters matter?",
        "This varies the parameters together, and finds how much of the variation in the answer is due to each, "
        "alone and with the others (Sobol's indices).",
    ),
    Question(
        "persistence",
        "What is the risk of extinction?",
        "This says whether the prey, and the predators, are still alive at the last step. A model with noise is run "
        "many times, which gives the probability of lasting.",
    ),
    Question(
        "attractors",
        "Does the start matter?",
        "This tries many starting sizes, and counts the different outcomes (attractors) that they lead to, with the "
        "share of the starts that each takes.",
    ),
    Question(
        "variability",
        "How much does it fluctuate?",
        "This gives the standard deviation of each population over time, and that as a share of its mean.",
    ),
    Question(
        "likelihood",
        "Where do my data lie?",
        "This gives the likelihood of your counts at each value of the parameters, and marks the region that holds "
        "the true ones with 95% confidence.",
    ),
]
_SIZES = [
    Question(
        "orbit",
        "What do the populations do over time?",
        "This records the populations at every step. Along a parameter it draws every size that they take, which is "
        "a bifurcation diagram.",
    ),
    Question("mean", "How large is each population?", "This gives the mean of each population over time."),
    Question("range", "How low and how high does each go?", "This gives the least and the greatest size of each."),
    Question(
        "total",
        "How many prey and predators in all?",
        "This adds up all the prey, and all the predators, and gives the mean of each sum over time.",
    ),
    Question(
        "expectation",
        "What is the average type?",
        "This gives the mean type number of the prey and of the predators, weighted by their populations.",
    ),
    Question(
        "density",
        "Which sizes are commonest?",
        "This gives the share of the time that the populations spend at each size, as a histogram.",
    ),
    Question(
        "extinction",
        "When do they die out?",
        "This gives the time from which no prey is alive, and no predator. For a model with noise it draws the share "
        "of the runs that are still alive at each time.",
    ),
]
_RHYTHMS = [
    Question(
        "period",
        "How long is the cycle?",
        "This gives the number of steps after which the populations repeat exactly. A steady state has period 1, and "
        "chaos has none.",
    ),
    Question(
        "oscillation",
        "How far apart are the peaks?",
        "This gives the usual number of steps from one peak of the prey to the next, even with noise or chaos, and "
        "the lag by which the predators' peak follows.",
    ),
    Question(
        "autocorrelation",
        "How long is a good year remembered?",
        "This gives the correlation of each population with itself some steps later, from -1 to 1.",
    ),
    Question(
        "power",
        "Which frequencies are strongest?",
        "This gives the power spectrum, which divides each population's variance among cycles of every length.",
    ),
    Question(
        "synchrony",
        "Do the patches move together?",
        "This is 1 if all the patches or types rise and fall together, and 0 if their changes cancel out.",
    ),
    Question(
        "rotation",
        "How much of a turn is one step?",
        "Two populations that chase each other go round a loop. This gives the share of it that one step takes.",
    ),
]
_STABILITY = [
    Question(
        "lyapunov",
        "How chaotic is it?",
        "This gives the largest Lyapunov exponent, which is the rate at which a small disturbance grows. It is above "
        "0 in chaos, and below 0 where disturbances die away.",
    ),
    Question(
        "spectrum",
        "In how many directions is it chaotic?",
        "This gives all the Lyapunov exponents, and the dimension of the attractor that they imply.",
    ),
    Question(
        "equilibrium",
        "Where are the steady states?",
        "This finds the fixed points, stable or not, and marks them on the figure.",
    ),
    Question(
        "cycles",
        "Which cycles exist, stable or not?",
        "This finds the cycles of up to 8 steps, and marks them on the figure. In the app, T chooses other periods.",
    ),
    Question(
        "bifurcations",
        "Where does the behaviour change?",
        "This marks the bifurcations, at which a steady state appears, vanishes, or gives way to a cycle.",
    ),
    Question(
        "normal-form",
        "Is each change gradual or abrupt?",
        "This marks the bifurcations, and says of each whether the new cycle grows gradually (supercritical) or the "
        "populations jump (subcritical).",
    ),
    Question(
        "basin",
        "Which start leads where?",
        "This colours each pair of starting sizes by the outcome (attractor) that it leads to.",
    ),
    Question(
        "singular",
        "Where does evolution stop?",
        "This marks the values of a trait at which selection stops, and says whether the population stays there or "
        "splits in two. The model needs a resident, a mutant, and a parameter for the trait of each.",
    ),
]
_SEARCHES = [
    Question(
        "optimise",
        "Which values are best?",
        "This finds the parameters at which something is greatest, such as a yield or a population's lowest size.",
    ),
    Question(
        "boundary",
        "At what value does the answer change?",
        "This finds, to many digits, where along one parameter a test such as 'the predator survives' changes.",
    ),
    Question(
        "fit",
        "Which values best explain my data?",
        "This finds the parameters with the greatest likelihood, with a 95% interval for each.",
    ),
]

TOPICS = {
    "The usual questions": _USUAL,
    "Sizes": _SIZES,
    "Cycles and rhythms": _RHYTHMS,
    "Stability and evolution": _STABILITY,
    "Searches": _SEARCHES,
}
QUESTIONS = {question.name: question for questions in TOPICS.values() for question in questions}
