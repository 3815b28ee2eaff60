"""The scheme `optimal`: the paper's game, solved for one search, and its baselines.

The modules here decide what to send. `cache/` stores the replies, and `client/` runs a search.
"""
