"""Modbus TCP. `docs/modbus.md` has the register map."""
