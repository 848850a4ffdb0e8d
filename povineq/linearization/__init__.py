"""Numbers that know their own influence values, and the distributions that make them."""
