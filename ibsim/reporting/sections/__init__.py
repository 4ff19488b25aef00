"""The parts of a run's page, a module each. Each says only what its tables support."""
