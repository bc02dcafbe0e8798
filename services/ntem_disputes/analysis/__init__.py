"""Questions put to the log: why a figure is as it is, and what it would have been."""
