"""The scheme `blend`: a shared cache of tiles, for people who come back.

The modules here decide what to send and what to warm; they do no I/O and read no clock.
`published/` has the files, `cache/` stores them, `upkeep/` keeps them warm, and `client/` searches.
"""
