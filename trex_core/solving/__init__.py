"""From an open scan to a volume: the plan, its cost, and the loop that carries it out."""
