"""From four corners to an evened-out mesh, and the clips that the GRU learns it from."""
