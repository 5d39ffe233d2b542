"""Fits as versioned JSON. docs/saved-models.md describes the format."""

from .files import load, save

__all__ = ["load", "save"]
