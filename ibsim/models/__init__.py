"""The structural models' solvers. They know nothing of the engine."""
