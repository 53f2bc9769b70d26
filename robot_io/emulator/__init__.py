"""A KUKA controller and an ATI sensor, played on loopback around a simulated arm."""
