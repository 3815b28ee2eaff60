"""Files of places that are too large to read whole: judged by a sample, and read in batches."""
