"""Bring an old population up to date: scale its amounts, and reweight it to given totals.

The ageing is static. The result is a cross-section of the later date, in which people and loans
are as old as they were in the survey, and not the survey's own households some years on.
"""
