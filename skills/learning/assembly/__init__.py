"""Stage 6: the search, seat and faces that a job needs when its parts are displaced."""
