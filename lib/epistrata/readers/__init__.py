"""Layer 5: populations, cases and contact matrices from a user's own tables."""
