"""What stands in the laboratory, and the checks on it. It knows no engine."""
