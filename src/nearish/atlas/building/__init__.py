"""Building an atlas: read the places, sort them, cut regions, and pack the files of each."""
