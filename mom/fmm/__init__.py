"""The multilevel fast multipole method. It knows points, not meshes."""
