"""The client of an ATI Net F/T force/torque sensor."""
