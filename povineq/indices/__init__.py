"""Indices, curves and decompositions: formulas on `Distribution`, and their results."""
