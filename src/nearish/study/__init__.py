"""Audits, simulations and the paper's experiments."""
