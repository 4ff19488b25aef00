"""How the economy moves. A macro rule is plain Python, and returns paths."""
