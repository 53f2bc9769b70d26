"""The client of an ATI Net F/T force sensor, and the calibration of the tool behind it."""
