"""Least-cost commitment and dispatch, in floats, with no knowledge of events or of the clock.

It needs NumPy and HiGHS. The problem, its checker and the priority list are plain Python, in
`rules.central`.
"""
