"""The LWR4+ in the registry of arms."""

from robot_io.arms import Arm
from robot_io.fri.settings import FriSettings

ARM = Arm(
    description="a KUKA LWR4+ over FRI",
    settings=FriSettings,
    emulator="robot_io.emulator.lwr:EmulatedLwr",
)
