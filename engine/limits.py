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
FILE_BYTES = 1_000_000
MODEL_VARIABLES = 64
MODEL_ENTRIES = 256  # parameters, and shared terms
EXPRESSION_LENGTH = 2_000
EXPRESSION_NESTING = 40
MODEL_OPERATIONS = 5_000
