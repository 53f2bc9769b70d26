"""The e-Series in the registry of arms."""

from robot_io.arms import Arm
from robot_io.ur.settings import UrSettings

ARM = Arm(
    description="a Universal Robots e-Series arm over RTDE",
    settings=UrSettings,
    emulator="robot_io.ur.emulator.emulator:EmulatedUr",
)
