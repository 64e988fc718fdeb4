"""One problem, solved."""

import json
import os
from collections.abc import Mapping
from typing import Any

from . import _json, _native
from ._arguments import Arguments, Length, Path


def solve(
    problem: Mapping[str, Any] | Path,
    *,
    solver: str | None = None,
    time_limit: Length | None = None,
    memory_limit: int | None = None,
) -> dict[str, Any]:
    """Solves a problem, and returns what `cahn solve --json` prints.

    A problem with no plan is an answer too: its `status` is `"infeasible"`.

    Args:
        problem: A dict in the shape of a problem file, or the path of one.
        solver: `"auto"`, `"envelope"` or `"network"`.
        time_limit: Past it, the plan is `"feasible"` and comes with a bound. The default is 60s.
        memory_limit: For the solver's tables, in MiB. The default is 768.
    """
    arguments = Arguments()
    arguments.add("solver", solver)
    arguments.add("time-limit", time_limit)
    arguments.add("memory-limit", memory_limit)
    given: str | bytes
    if isinstance(problem, (str, os.PathLike)):
        given = os.fsdecode(problem)
    else:
        given = _json.encode(problem, "the problem")
    answer: dict[str, Any] = json.loads(_native.solve(given, arguments.flags))
    return answer
