"""How well and how quickly demonstrations are cut into steps."""
