"""The map page and the audit's HTML report."""
