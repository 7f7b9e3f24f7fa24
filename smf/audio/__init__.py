"""Signal processing on arrays. Importing it never imports torch."""
