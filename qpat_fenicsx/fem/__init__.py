"""Meshes, distributed fields, PETSc solvers and MPI. Nothing here knows optics."""
