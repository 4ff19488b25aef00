"""Households, their members and their loans: the schema, checks, importers and synthesis."""
