"""What spans both schemes: the `Client` that chooses one, a cache's status, and forgetting."""
