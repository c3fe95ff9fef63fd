"""The search for an allocation: block coordinate ascent on an augmented Lagrangian, annealed."""
