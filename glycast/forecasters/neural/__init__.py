"""Neural networks and their stacks."""
