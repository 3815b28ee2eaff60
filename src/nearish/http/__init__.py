"""Requests to providers, cache servers and static hosts, with their limits and retries."""
