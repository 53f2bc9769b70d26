"""What each kind of task does in a cycle. Importing a module registers its behaviours."""
