"""Practice on the assembly jobs, against random search, and the memory of holes."""
