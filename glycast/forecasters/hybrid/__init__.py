"""The parts of the `glycast` model."""
