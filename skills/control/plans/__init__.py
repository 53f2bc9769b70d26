"""What the law is asked to do for each kind of task."""
