"""The files that a cache of tiles publishes, and how a device gets them."""
