"""An atlas: a list of places as plain files, for anywhere on Earth."""
