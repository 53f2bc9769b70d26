"""What a skill is, with no I/O: values, the control law, stop conditions and the learner."""
