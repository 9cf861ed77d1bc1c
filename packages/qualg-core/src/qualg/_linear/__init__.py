"""Base states and what `State` and `Operator` share."""
