"""CAD models, meshed by Gmsh in a child process. `read` is the way in, and `job` lists the stages."""
