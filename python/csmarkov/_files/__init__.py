"""Reading tables as people save them.

The stages: source (bytes) -> delimited, workbook or stored (sheets of cells) -> table and blocks
(header and body) -> layout (one record a cell) -> tallies or people (labelled data). A stage that
is unsure asks; `advice` tries the answers, and prints the calls that work.
"""

from .inspection import Inspection, inspect
from .life_tables import read_entries
from .options import assignments, escaped
from .read import read

__all__ = ["Inspection", "assignments", "escaped", "inspect", "read", "read_entries"]
