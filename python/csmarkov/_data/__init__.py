"""Labelled data: the three kinds of study, their times and states, and how they combine."""

from .ages import AgeBand
from .alignment import Alignment, Data, align, align_to, check_types, data_from_dict
from .counts import CohortCounts, CrossSections
from .grid import TimeGrid
from .labels import decode_label, encode_label, label_index
from .panel import Panel

__all__ = [
    "AgeBand",
    "Alignment",
    "CohortCounts",
    "CrossSections",
    "Data",
    "Panel",
    "TimeGrid",
    "align",
    "align_to",
    "check_types",
    "data_from_dict",
    "decode_label",
    "encode_label",
    "label_index",
]
