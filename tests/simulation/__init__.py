"""The whole market under seeded faults. `python -m tests.simulation --seed N` repeats a run."""
