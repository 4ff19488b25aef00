"""Fit a VAR to a user's series, check it, and identify its shocks. ``fit.py`` shows the whole."""
