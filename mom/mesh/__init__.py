"""Surface meshes: reading, repairing, checking, splitting and writing them."""
