"""What a page says about one primitive."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.reports.path_plots import channel_plot
from service.reports.vote_plot import vote_plot
from skills.demonstration import Demonstration
from skills.learning.direction.fit import fit_windows
from skills.learning.features.windows import CHANNEL_NAMES, make_windows
from skills.learning.results import ChannelEvidence, Finding, LearnedPrimitive, Stability
from skills.learning.settings import LearningSettings
from skills.learning.summary import name_direction
from skills.primitive import Channel, Primitive


@dataclass(frozen=True, kw_only=True)
class ChannelView:
    name: str
    sentence: str
    channel: Channel
    evidence: ChannelEvidence | None
    stability: Stability | None
    paths: str
    votes: str
    demonstrated: bool


def channel_views(
    shown: LearnedPrimitive | Primitive,
    demonstrations: Sequence[Demonstration],
    settings: LearningSettings,
    plots: bool = True,
) -> list[ChannelView]:
    learned = shown if isinstance(shown, LearnedPrimitive) else None
    primitive = shown.primitive if isinstance(shown, LearnedPrimitive) else shown
    if primitive.path is not None:  # which takes the place of both channels
        return []
    windows = [make_windows(each, settings).in_frame(primitive.frame) for each in demonstrations]
    fit = fit_windows(windows, settings) if learned and windows else None
    views = []
    for index, name in enumerate(CHANNEL_NAMES):
        channel: Channel = getattr(primitive, name)
        evidence: ChannelEvidence | None = getattr(learned.evidence, name) if learned else None
        still = evidence is not None and evidence.finding is Finding.STILL
        votes = ""
        if fit and evidence and evidence.best_direction and evidence.bic:  # the vote was used
            center, chosen = (
                np.array(evidence.best_direction),
                evidence.finding is Finding.DIRECTION,
            )
            votes = vote_plot(fit, index, center, settings.inlier_threshold, chosen)
        drawn = plots and not still and bool(windows or channel.free_axes)
        views.append(
            ChannelView(
                name=name,
                sentence=_sentence(name, channel, evidence),
                channel=channel,
                evidence=None if still else evidence,
                stability=getattr(learned.advice, name) if learned else None,
                paths=channel_plot(channel, index, windows) if drawn else "",
                votes=votes,
                demonstrated=drawn and bool(windows),
            )
        )
    return views


def _sentence(name: str, channel: Channel, evidence: ChannelEvidence | None) -> str:
    verb, way = ("Pushes", "along") if name == "translation" else ("Turns", "about")
    axes = " and ".join(name_direction(axis, signed=False) for axis in channel.compliant_axes)
    if len(channel.free_axes) == 3 and len(channel.compliant_axes) > 1:
        axes = "both other axes" if channel.direction else "every axis"
    if channel.direction is not None:
        rest = f"yields {way} {axes}" if axes else "is stiff otherwise"
        does = f"{verb} {way} {name_direction(channel.direction)}, and {rest}."
    else:
        does = f"Yields {way} {axes}." if axes else "Stiff on every axis."
    why = {
        Finding.STILL: " The demonstrations show no such motion.",
        Finding.MOVED_BY_CONTACT: " Contact did the work, not the teacher.",
        Finding.NO_DIRECTION: " No one direction explains the demonstrations.",
    }
    return does + (why.get(evidence.finding, "") if evidence else "")
