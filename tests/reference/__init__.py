"""Random markets, priced and settled by a second implementation that shares no product code."""
