"""Forecasts, the pre-dispatch, instructions to units, and the dispatch log."""

import ntem_common  # noqa: F401 (for its import hook)
