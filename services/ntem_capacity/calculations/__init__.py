"""What falls due: each gathers a rule's inputs, calls it, and yields what is new."""
