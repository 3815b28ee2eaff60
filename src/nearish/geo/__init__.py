"""Coordinates, units, areas and coverage."""
