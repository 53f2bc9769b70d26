"""Each kind of file as tables of named columns."""
