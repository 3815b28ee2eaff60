"""The cache of `optimal`: one entry for each report, synced by cursor."""
