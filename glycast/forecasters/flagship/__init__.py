"""Our own forecasters."""
