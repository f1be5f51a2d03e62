"""Finding what would make the answer wrong and cannot be repaired."""
