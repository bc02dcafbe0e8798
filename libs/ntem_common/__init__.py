"""What every service shares: events, time, money, the log and the service runtime."""
