"""The FR3 in the registry of arms."""

from robot_io.arms import Arm
from robot_io.franka.settings import FrankaSettings

ARM = Arm(
    description="a Franka FR3 over the Franka Control Interface",
    settings=FrankaSettings,
    emulator="robot_io.franka.emulator:start",
)
