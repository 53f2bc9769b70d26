"""Moved to `skills.names`."""

from skills.names import MAX_NAME_LENGTH, checked_name, name_or

__all__ = ["MAX_NAME_LENGTH", "checked_name", "name_or"]
