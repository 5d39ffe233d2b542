"""Right-hand-side formulas, and the columns that they give a regression of log odds.

formulaic supplies the grammar, the splines and the contrasts. It evaluates nothing: a formula may
come from a saved file, so its expressions become vetted trees, which `compute` interprets.
"""

from .basis import Basis, Column
from .nodes import GROUPINGS, SPLINES
from .parsing import check_formula, taken_by, variables
