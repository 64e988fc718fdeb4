"""Seeded cases of trading ahead, and an independent MILP for them."""
