"""The GRU that learns the mesh, one mu-law sample at a time."""
