"""What the public may know of the market."""
