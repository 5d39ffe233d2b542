"""Limits on the size of data. The first two mirror csmarkov/limits.hpp."""

MAX_STATES = 200
MAX_STEPS = 1_000_000
MAX_AGE = 200
#: Of the labels that stand for several states.
MAX_SETS = 200
#: Of a panel that is expanded from spells or frequencies.
MAX_OBSERVATIONS = 100_000_000
#: Of cross-sections with covariates: the groups, and waves x groups x bands x states.
MAX_GROUPS = 10_000
MAX_GROUPED_CELLS = 50_000_000
#: Characters of a step or a date. Reading these takes time that is quadratic in their length.
MAX_TEXT = 1000
#: Of a count, a sample size, or the ratio of two weights.
MAX_AMOUNT = 1e100
