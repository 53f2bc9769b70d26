"""Stage 3: the paper's algorithm, from windows to directions, compliant axes and pitch."""
