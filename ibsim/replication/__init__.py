"""The papers' published figures, worked out again."""
