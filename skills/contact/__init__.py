"""What the part feels, read with the same code in a demonstration and in a run."""
