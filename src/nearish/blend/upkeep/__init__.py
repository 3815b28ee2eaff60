"""Looking after a cache of tiles: declaring it, warming it, checking it and publishing it."""
