"""The price of each trading interval, determined after the event."""
