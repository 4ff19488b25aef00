"""A stress test from end to end: its settings, its simulation and its run folder."""
