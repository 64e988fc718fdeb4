"""Whole assets, generated and solved from the manual alone, with no code of Cahn's."""
