"""Answering on the device, in every way to search. Nothing here bears on a request."""
