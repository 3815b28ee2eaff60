"""Search for places near you without telling anyone where you are."""

__version__ = "0.1.0"
