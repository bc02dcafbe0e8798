"""A typed client for participants."""
