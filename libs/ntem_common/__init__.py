"""What every service shares: events, time, money, the log and the service runtime."""

import sys

from ntem_common.moved import Finder

sys.meta_path.insert(0, Finder())
