"""What users hold. This layer hands an apparatus to an engine."""
