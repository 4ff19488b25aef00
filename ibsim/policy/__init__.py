"""Policies, as changes laid over a population that itself stays untouched."""
