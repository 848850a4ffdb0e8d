"""Equivalence scales, for a design's ``scale=``."""

from .design.scales import NRC, OECD, Column, ModifiedOECD, Power, Scale

__all__ = ["NRC", "OECD", "Column", "ModifiedOECD", "Power", "Scale"]
