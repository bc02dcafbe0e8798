"""Forecasts, the pre-dispatch, instructions to units, and the dispatch log."""
