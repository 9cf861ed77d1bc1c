"""Real light against references that share nothing with the engine."""
