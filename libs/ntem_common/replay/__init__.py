"""Making results again from the whole log."""
