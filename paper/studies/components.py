"""Study 6: the solver with one component switched off."""

from __future__ import annotations

from paper.latex import RULE, code, escape, number, percent, span, table
from paper.runs import Row, by, first, geometric_mean, mean, summary, values, where

WITHOUT = "setting.without"


def results(runs: list[Row]) -> dict[str, str]:
    proof, gap = where(runs, grid="proof"), where(runs, grid="gap")
    small, large = list(by(proof, "instance")), list(by(gap, "instance"))
    whole, rows = where(proof, **{WITHOUT: ""}), []
    for component, group in by(runs, WITHOUT).items():
        timed = where(group, grid="proof")
        rows.append(
            [
                escape(component) or "nothing",
                *(_seconds(where(timed, instance=name)) for name in small),
                number(_slowdown(timed, whole), 2),
                span((_slowdown(same, whole) for same in by(timed, "seed").values()), 1),
                *(_gaps(where(group, grid="gap", instance=name)) for name in large),
            ]
        )
    heads = ["without", *map(code, small), "factor", "by seed", *map(code, large)]
    over = [("seconds", len(small)), ("", 2), (r"gap \%", len(large))]
    return {
        "seeds": number(len(by(runs, "seed"))),
        "proof-limit": span(values(proof, "time_limit")),
        "gap-limit": span(values(gap, "time_limit")),
        "table": table(heads, [*rows[:1], RULE, *rows[1:]], over=over),
    }


def _slowdown(runs: list[Row], whole: list[Row]) -> float | None:
    pairs = ((run, first(whole, instance=run["instance"], seed=run["seed"])) for run in runs)
    return geometric_mean(run.seconds_to_proof / other.seconds_to_proof for run, other in pairs if other["status"])


def _seconds(runs: list[Row]) -> str:
    """The geometric mean over the seeds, which is a lower estimate if one of them has no proof."""
    if not any(run.is_optimal for run in runs):
        return first(runs).proof_cell
    return "$>$" * (not all(run.is_optimal for run in runs)) + number(
        geometric_mean(run.seconds_to_proof for run in runs), 1
    )


def _gaps(runs: list[Row]) -> str:
    """Without the buses' fixed cost: the mean over the seeds, and half of their range."""
    gaps = values(runs, "gap_without_fixed_cost")
    spread = rf"$\pm${percent((max(gaps) - min(gaps)) / 2, 1)}" if len(gaps) > 1 else ""
    return summary(runs, percent(mean(gaps), 1) + spread)
