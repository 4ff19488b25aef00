"""Time series as users have them: in ibsim's layout, or as a data portal delivers them."""
