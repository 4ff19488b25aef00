"""Users' files: one reader for their tables, and one way to write a folder."""
