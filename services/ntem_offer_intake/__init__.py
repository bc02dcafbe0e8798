"""Offers and cost submissions, their defaults, and gate closure."""
