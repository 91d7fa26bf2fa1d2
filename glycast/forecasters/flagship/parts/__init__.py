"""The parts that our own forecasters are built from."""
