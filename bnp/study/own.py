"""A user's own code in a run: extensions of a built-in method, or a whole method, whose answer is checked."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from bnp.errors import IllegalSchedule, InputError
from bnp.io.validation import validated
from bnp.model.checker import check, check_blocks
from bnp.model.instance import Instance
from bnp.model.result import Progress, Result, relative_gap
from bnp.study.functions import Function
from bnp.tolerances import optimality_tolerance

ALWAYS_GIVEN = ("time_limit", "seed")  # the settings that an own method is called with
GIVEN_IF_NAMED = ("work_limit", "threads", "gap")


class Own(NamedTuple):
    """The user's function in a run.

    Attributes:
        function: The function, with the text of its file.
        reference: `FILE.py:FUNCTION` as the study has it.
        arguments: The keywords that the study gives it.
        is_method: Whether it solves the instance, or else returns Extensions.
    """

    function: Function
    reference: str
    arguments: dict[str, Any]
    is_method: bool

    @property
    def description(self) -> dict[str, Any]:
        """What a record and a solution say of it. It names no folder of the function's."""
        reference = f"{Path(self.function.file).name}:{self.function.name}"
        return {"method" if self.is_method else "extensions": reference, "arguments": self.arguments}

    def takes(self, setting: str) -> bool:
        """Whether the function is called with this setting."""
        named = setting in GIVEN_IF_NAMED and setting in inspect.signature(self.function.load()).parameters
        return self.is_method and (named or setting in ALWAYS_GIVEN)

    def keywords(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The settings that it takes, and its arguments."""
        given = {"time_limit": None, "work_limit": None} | dict(settings)
        return {name: value for name, value in given.items() if self.takes(name)} | self.arguments

    def require_callable(self, settings: Mapping[str, Any], place: str) -> None:
        """Raise InputError, which names `place`, unless the function accepts its keywords."""
        for name in filter(self.takes, self.arguments):
            raise InputError(f"{place}: arguments: {name} is a setting of the run; write it beside `arguments`")
        keywords = self.keywords(settings)
        try:
            inspect.signature(self.function.load()).bind(None, **keywords)
        except (TypeError, ValueError) as fault:
            call = ", ".join(["instance", *(f"{name}=..." for name in keywords)])
            raise InputError(f"{place}: cannot be called as {self.function.name}({call}): {fault}") from None

    def call(self, instance: Instance, settings: Mapping[str, Any]) -> Any:
        """What the function returns for an instance."""
        answer = self.function.load()(instance, **self.keywords(settings))
        return list(answer) if inspect.isgenerator(answer) else answer  # a generator works only as it is read


def checked_result(instance: Instance, answer: object, seconds: float) -> Result:
    """Check what an own method returned.

    Args:
        instance: What it was to solve.
        answer: A Result, blocks, or None.
        seconds: How long it took.

    Returns:
        Its result, with the checker's figures.

    Raises:
        IllegalSchedule: Any of the answer is wrong.
    """
    result = _as_result(answer).model_copy(update={"instance": instance.name, "seconds": round(seconds, 3)})
    if not result.blocks and result.status in ("unknown", "infeasible"):
        return result.model_copy(update=dict.fromkeys(("cost", "vehicles", "gap", "gap_without_fixed_cost")))
    if not result.blocks:
        raise IllegalSchedule(f"has the status {result.status}, but no blocks")
    schedule = check_blocks(instance, result.blocks)
    cost = schedule.cost
    buses = len(schedule.blocks)
    bound = result.lower_bound
    figures: dict[str, Any] = {"cost": cost, "vehicles": buses}
    unstated = {name: value for name, value in figures.items() if getattr(result, name) is None}
    check(instance, result.model_copy(update=unstated))
    figures |= {"blocks": schedule.blocks, "cost_split": schedule.cost_split}
    figures |= {"gap": None, "gap_without_fixed_cost": None}
    if bound is not None:
        bound = min(bound, cost)
        running = cost - schedule.cost_split["fixed"]
        figures |= {"lower_bound": bound, "gap": relative_gap(cost, bound)}
        figures |= {"gap_without_fixed_cost": relative_gap(running, max(running - (cost - bound), 0.0))}
        figures |= {"status": "optimal", "reason": None} if cost - bound <= optimality_tolerance(cost) else {}
    end = Progress(seconds=round(seconds, 3), work=result.work, lower_bound=bound, cost=cost, vehicles=buses)
    return result.model_copy(update=figures | {"history": result.history or (end,)})


def _as_result(answer: object) -> Result:
    if isinstance(answer, Result):
        fields = dict(answer)  # validated again, since model_copy lets anything in
    elif answer is None or (isinstance(answer, Iterable) and not isinstance(answer, str | bytes | Mapping)):
        blocks = [] if answer is None else list(answer)
        fields = {"status": "feasible" if blocks else "unknown", "blocks": blocks}
    else:
        raise IllegalSchedule(f"the method must return a Result, blocks or None, not {type(answer).__name__}")
    try:
        return validated(Result, fields, "the method's answer")
    except InputError as fault:
        raise IllegalSchedule(str(fault).splitlines()[0]) from None
