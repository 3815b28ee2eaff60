"""The scheme `optimal` on a device: its plans, its report memory, and one search."""
