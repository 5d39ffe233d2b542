"""Ensembles as versioned JSON. docs/saved-models.md describes the format."""

from . import effects_file, format_1, format_2
from .files import MALFORMED, read_document, write_document
from .format_1 import Json
