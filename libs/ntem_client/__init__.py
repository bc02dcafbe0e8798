"""A typed client for market participants. `examples/participant_day.py` shows it at work."""

from ntem_client.client import Client
from ntem_client.session import ApiError

__all__ = ["ApiError", "Client"]
