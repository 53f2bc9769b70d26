"""The page of `cskill watch`: a client that only reads, and can call Stop."""
