"""Bounds that keep a formula, typed or loaded, from hanging or exhausting memory."""

MAX_LENGTH = 4000  # characters of a formula
MAX_FORMULAS = 256  # different ones in a basis
MAX_DEPTH = 50  # of an expression
MAX_PRODUCTS = 5000  # formed in expanding a formula, before equal ones merge
MAX_TERMS = 500  # of a formula
MAX_ALL_TERMS = 5000  # of the different formulas of a basis
MAX_ORDER = 6  # factors of a term
MAX_DF = 100
MAX_DEGREE = 20
MAX_EXPONENT = 300  # of a constant power
MAX_COLUMNS = 1000  # stored for each row
MAX_POOLED = 1_000_000  # columns of all pooled terms
