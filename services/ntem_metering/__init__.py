"""Meter files in, and the energy of each trading interval out."""
