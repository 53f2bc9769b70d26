"""The arms that can be driven, by name: ours, and those that other packages register.

A package registers an `Arm` as an entry point in the group `compliant_skills.arms`. The entry
point's name is the value of `robot` in `cell.toml`, and the name of the arm's section there.
"""

import importlib.util
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points

from robot_io.commissioning.settings import ArmSettings
from skills.errors import InvalidInputError, NotReadyError, did_you_mean

GROUP = "compliant_skills.arms"

# Here and not in pyproject.toml, so that they are found in a bare source tree too.
_BUILT_IN = {
    "fri": "robot_io.fri.arm:ARM",
    "franka": "robot_io.franka.arm:ARM",
    "ur": "robot_io.ur.arm:ARM",
}
_ALIASES = {"lwr": "fri"}


@dataclass(frozen=True, kw_only=True)
class Arm:
    """Its module is imported to read a settings file, so it must not need the maker's library.

    Attributes:
        settings: The class of the arm's section of `cell.toml`, which opens the driver.
        emulator: `module:name` of what builds an `EmulatedArm` from an `Emulation`, if it has one.
    """

    description: str
    settings: type[ArmSettings]
    emulator: str | None = None


def arm_names() -> list[str]:
    """Without importing any driver."""
    return list(_entry_points())


def canonical_name(name: str) -> str:
    """The name as the registry spells it, whether or not such an arm exists."""
    name = name.strip().lower().replace("-", "_")
    return _ALIASES.get(name, name)


def find_arm(name: str) -> Arm:
    name, known = canonical_name(name), _entry_points()
    if name not in known:
        names = [*known, *_ALIASES]
        hint = did_you_mean(name, [*names, "sim", "none"])
        hint = hint or f"; the installed arms are {', '.join(names)}"
        raise InvalidInputError(f"no arm is called {name[:40]!r}{hint}")
    first, *others = known[name]
    if others:
        values = " and ".join(entry.value for entry in known[name])
        raise NotReadyError(f"{values} both claim the arm {name!r}; uninstall one")
    try:
        arm = first.load()
    except Exception as error:  # it is another package's code
        raise NotReadyError(
            f"the arm {name!r} cannot be loaded from {first.value}: {error!r}"
        ) from None
    if not isinstance(arm, Arm) or getattr(arm.settings, "SECTION", None) != name:
        raise NotReadyError(
            f"{first.value} must be a robot_io.arms.Arm whose settings have SECTION = {name!r}"
        )
    return arm


def arm_sections() -> dict[str, Callable[[], type]]:
    """What looks up the class of each arm's section. Only a section that is used is imported."""
    return {name: partial(_settings_class, name) for name in arm_names()}


def _settings_class(name: str) -> type:
    return find_arm(name).settings


def require_extra(extra: str, *modules: str) -> None:
    """Raises, with the command that mends it, unless these top-level modules are installed."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise NotReadyError(
                f"the module {module} is not installed; it comes with the extra {extra!r}: "
                f"pip install 'compliant-skills[{extra}]'"
            )


@cache
def _entry_points() -> dict[str, list[EntryPoint]]:
    found = {name: [EntryPoint(name, value, GROUP)] for name, value in _BUILT_IN.items()}
    for entry in entry_points(group=GROUP):
        name = canonical_name(entry.name)
        if name not in (*_BUILT_IN, "sim", "none"):  # no package may change what these mean
            found.setdefault(name, []).append(entry)
    return found
