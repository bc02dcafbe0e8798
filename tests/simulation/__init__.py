"""The whole market under seeded faults. `python -m tests.simulation --seed N` repeats a run.

The seed decides when events are delayed or repeated, writes are lost or land late, and services
crash. A live market also meets clock leaps, long outages and limits that contradict each other.
"""
