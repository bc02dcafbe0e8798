"""Files that the dispatch engine reads: forecasts, and unit commitment cases."""
