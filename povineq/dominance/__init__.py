"""Tests of poverty dominance, and rankings built from them."""
