"""Sizes past which input is refused before anything is allocated. All are far above the papers' largest."""

CELLS = 1_000_000_000  # runs in one experiment, replicates included
AXES = 12
AXIS_POINTS = 10_000_000
RESULT_VALUES = 4_000_000_000  # numbers in one result; a large one lives on disk
STEPS = 10**12
SPECIES = 10_000  # of prey, and of predators
LATTICE_PAIRS = 1_000_000  # prey x predators
COMMUNITY_PAIRS = 25_000_000
STRUCTURES = 2_000  # differently shaped models in one sweep; each is compiled
SPECTRUM_VARIABLES = 128
EQUILIBRIUM_VARIABLES = 32
FILE_BYTES = 128_000_000  # for a table of numbers, or a file that carries one
TEXT_BYTES = 1_000_000  # of a TOML file, without the tables that it carries packed
MODEL_VARIABLES = 64  # a lattice counts as one
MODEL_ENTRIES = 2_000  # in each table of a model file
STATE_NUMBERS = 300_000  # every site of every variable, with its past
TERM_NUMBERS = 4_200_000  # in a table, or a term with several indices
DELAY = 400
FORCING = 100_000
EXPRESSION_LENGTH = 2_000
EXPRESSION_NESTING = 40
MODEL_OPERATIONS = 5_000
TURN = 1_000  # steps of a cycle that is searched for
PERIODS = 64  # searched for at once
EFFORT = 64  # times the least number of starting guesses in a search for cycles
