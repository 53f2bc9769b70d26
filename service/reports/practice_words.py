"""A practice in words, for the command line and for its report."""

import shlex

from compliant_skills.v1 import practice_pb2 as pb


def skill_words(skill: pb.SkillRef) -> str:
    kind = "job" if skill.HasField("job") else "primitive"
    ref = getattr(skill, kind)
    return f"{kind} {ref.name} version {ref.version}"


def phase_word(trial: pb.PracticeTrial) -> str:
    return pb.PracticePhase.Name(trial.phase).removeprefix("PRACTICE_PHASE_").lower()


def standing(record: pb.PracticeRecord) -> str:
    if record.state != pb.PRACTICE_STATE_FINISHED:
        return "under way" if record.state == pb.PRACTICE_STATE_UNDER_WAY else "stopped"
    if record.adopted_version:
        return f"adopted as version {record.adopted_version}"
    return "has a candidate" if record.finding.better else "found nothing better"


def variant_words(variant: pb.PracticeVariant) -> str:
    parts = [f"{name} ×{factor:.2f}" for name, factor in sorted(variant.factors.items())]
    return ", ".join(parts + ["spiral"] * variant.spiral) or "the original"


def trial_words(trial: pb.PracticeTrial, runs: int) -> str:
    return (
        f"{trial.number:4}/{runs}  {phase_word(trial):8} {trial.duration_s:6.2f} s "
        f"{trial.peak_force_n:6.1f} N" + ("" if trial.succeeded else f"  FAILED, {trial.reason}")
    )


def measures_words(measures: pb.RunMeasures) -> str:
    if not measures.successes:
        return f"none of {measures.runs} runs succeeded" if measures.runs else "no runs"
    return (
        f"{measures.successes} of {measures.runs} runs succeeded (a rate of at least "
        f"{int(100 * measures.least_success_rate)}%), in a median of "
        f"{measures.median_duration_s:.2f} s (longest {measures.longest_duration_s:.2f}) with a "
        f"peak of {measures.median_peak_force_n:.1f} N "
        f"(highest {measures.highest_peak_force_n:.1f})"
    )


def record_words(record: pb.PracticeRecord) -> str:
    finding, name = record.finding, record.skill.job.name or record.skill.primitive.name
    lines = [
        f"{record.id}, of {skill_words(record.skill)}, after {len(record.trials)} trials: "
        f"{standing(record)}."
    ]
    if record.reason:
        lines.append(f"{record.reason[0].upper()}{record.reason[1:]}.")
    if record.state == pb.PRACTICE_STATE_STOPPED:
        lines.append(f"To go on: cskill practice {shlex.quote(name)} --resume")
    elif record.state == pb.PRACTICE_STATE_FINISHED:
        lines.append(f"  Original:  {measures_words(finding.original)}")
        lines.append(f"  Candidate: {measures_words(finding.candidate)}")
        if finding.better:
            lines += (f"  {c.step}: {c.field} {c.before} -> {c.after}" for c in finding.changes)
        if not finding.better:
            lines.append("The skill stays as it is, and no candidate is kept.")
        elif not record.adopted_version:
            lines.append(f"Nothing changes until: cskill practices adopt {record.id}")
    return "\n".join(lines)
