"""The plumbing that every service runs on. A service needs only the names here."""

from ntem_common.runtime.history import History, Recorded
from ntem_common.runtime.service import Calculation, Command, Context, Execute, Now, Service

__all__ = ["Calculation", "Command", "Context", "Execute", "History", "Now", "Recorded", "Service"]
