"""Least-cost commitment and dispatch, in floats, with no knowledge of events or of the clock.

`problem`, `checker` and `priority_list` are plain Python. The rest needs NumPy and HiGHS.
"""
