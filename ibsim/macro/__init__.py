"""The economy: scenarios, the SVAR, and the monthly paths that the two give together."""
