"""Who owes what: each day settled, each month stated."""
