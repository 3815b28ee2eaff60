"""The mathematics: arrays in and out, no geography, no I/O."""
