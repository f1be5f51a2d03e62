"""From the points and cells of a file to a welded, oriented surface."""
