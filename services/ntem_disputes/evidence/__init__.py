"""Proof that can leave the market: signed heads, and bundles."""
