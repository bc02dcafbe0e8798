"""Logs that releases wrote. Every later release must open them whole, and replay them."""
