"""One module per command; each defines `command`, a function or a Typer group."""
