"""What happens in one control cycle, on plain floats and with no I/O."""
