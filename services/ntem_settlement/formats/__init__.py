"""A statement as people and spreadsheets read it."""
