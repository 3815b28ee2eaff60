"""The shared cache over HTTP."""
