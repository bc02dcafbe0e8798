"""Central commitment and dispatch from costs, in the NTEM."""
