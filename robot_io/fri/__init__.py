"""The driver for a KUKA LWR4+ behind the Fast Research Interface 1.0."""
