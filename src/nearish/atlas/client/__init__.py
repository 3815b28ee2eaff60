"""An atlas on a device: getting its files, keeping them, and searching in them."""
