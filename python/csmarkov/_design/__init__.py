"""The one design to which every model compiles, its parts, and the tables that it can give."""

from . import tables
from .ages import Chained, require_ages
from .cells import Cells
from .cohorts import Joint
from .design import Design, removable_waves
from .indexes import by_band, history_index, state_index
from .mask import check_possible, read_mask
from .penalties import JumpPenalty, Penalty, TargetPenalty, check_penalties, check_strength
from .population import Member, Population
from .state_table import StateTable
from .tables import Table
