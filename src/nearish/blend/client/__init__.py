"""The scheme `blend` on a device: a replica of the whole cache, and searches in it."""
