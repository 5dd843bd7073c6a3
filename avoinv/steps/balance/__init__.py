"""Surface-consistent balancing."""
