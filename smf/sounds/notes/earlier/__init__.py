"""Notes as runs without `dataset.partials` keep them: exact harmonics, of which the GRU plays the first
16."""
