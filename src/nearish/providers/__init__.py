"""Sources of places, behind one protocol."""
