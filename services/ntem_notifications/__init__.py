"""Notifications: alarms, each role's feed, and email. It reads the log, and changes no result."""

import ntem_common  # noqa: F401 (for its import hook)
