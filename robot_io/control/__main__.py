"""The control process: `python -m robot_io.control FD`, started by `ControlClient`."""

import importlib

from robot_io.control.compiled import activate

if __name__ == "__main__":
    why_plain = activate()
    importlib.import_module("robot_io.control.process").main(why_plain)
