"""The one design to which every model compiles, its parts, and the tables that it can give."""

from . import tables
from .ages import Chained, decades, require_ages
from .cells import Cells
from .changes import Change, Placed
from .coefficients import Coefficients
from .cohorts import Joint
from .design import Design, removable_waves
from .distributions import distributions
from .effects import Effects, Known
from .groups import Groups, labels_of
from .indexes import by_band, combinations, history_index, state_index
from .learning import known_until, with_effects
from .lives import DEAD, Lives
from .mask import check_possible, read_mask
from .misclassification import Misclassification
from .mortality import Mortality
from .penalties import JumpPenalty, Penalty, TargetPenalty, check_penalties, check_strength
from .population import Member, Population, Stretch
from .projection import Headcount, require_lives
from .rates import RateGrid, rates_until
from .scenarios import trials, with_changes
from .state_table import StateTable
from .tables import Table
from .terms import Clock, Terms
from .views import view
