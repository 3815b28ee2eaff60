"""What the caches of both schemes stand on: the database, its tables, and the budget's ledger."""
