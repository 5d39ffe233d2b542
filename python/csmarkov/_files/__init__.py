"""Reading tables as people save them.

The stages, a module each: source (bytes) -> delimited or workbook (a grid of text) -> table
(header and body) -> layout (one record a cell) -> tallies or people (labelled data).
"""

from .read import read

__all__ = ["read"]
