"""Labelled data: the three kinds of study, their times and states, and how they combine."""

from .ages import AgeBand, read_band, read_bands
from .alignment import Data, align, align_to, data_from_dict
from .arrays import Array, Floats
from .counts import CohortCounts, CrossSections
from .grid import TimeGrid
from .histories import Covariates
from .labels import Index, decode_label, encode_label, label_index, plain, text
from .limits import MAX_AGE, MAX_STEPS
from .observations import Observations, Tallies, Trajectories, check_data, panel_fingerprint
from .panel import Panel
from .states import given_states, unknown_state
