"""From an open scan to a volume: the plan, its cost, the loop that carries it out, and the operators."""
