"""The cache of `blend`: places by tile, in a database."""
