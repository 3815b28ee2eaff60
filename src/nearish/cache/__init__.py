"""The shared cache: its entries, the SQL store and the remote client."""
