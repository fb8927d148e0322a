"""Switches off each stage and remedy in turn, and reports what is lost in verdicts and time.

One pass with everything on notes which parts each case reaches. A part is then judged on those
cases alone, which is what makes this affordable.
"""

import contextlib
import math
import multiprocessing
import time
import warnings
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from ablation.cases import Case, all_cases
from ablation.parts import PARTS
from harness import Table

# A quick case is timed this often, and its best time kept.
REPEATS, QUICK_SECONDS = 2, 0.05

_cases: list[Case] = []


class Outcome(NamedTuple):
    is_right: bool
    seconds: float
    reached: set[str]


def _run(task: tuple[int, str | None]) -> Outcome:
    """Case number `task[0]` without the part `task[1]`, or with all of them."""
    case, reached = _cases[task[0]], set[str]()
    with warnings.catch_warnings(action="ignore"), contextlib.ExitStack() as patches:
        solve = case.prepare()
        # Every run is watched, so that all pay the same for it.
        for name, part in PARTS.items():
            patches.enter_context(part.watched(partial(reached.add, name)))
        if task[1] is not None:
            patches.enter_context(PARTS[task[1]].switched_off())
        best = math.inf
        for _ in range(REPEATS):
            started = time.process_time()
            is_right = solve()
            best = min(best, time.process_time() - started)
            if best > QUICK_SECONDS:
                break
    return Outcome(is_right, best, reached)


def _groups(numbers: list[int]) -> str:
    counts = Counter(_cases[k].group for k in numbers)
    return ", ".join(f"{count} {group}" for group, count in counts.most_common()) or "none"


def ablation(data: Path) -> Table:
    """Time is the geometric mean, without the part over with it, where both are right."""
    _cases[:] = all_cases(data)
    table = Table("ablation")
    with multiprocessing.get_context("fork").Pool(
        initializer=threadpool_limits, initargs=(1,)
    ) as pool:
        base = pool.map(_run, [(k, None) for k in range(len(_cases))], chunksize=4)
        table.figures["right, with every part"] = f"{sum(o.is_right for o in base)} of {len(base)}"
        for name in PARTS:
            reach = [k for k, outcome in enumerate(base) if name in outcome.reached]
            pairs = dict(zip(reach, pool.map(_run, [(k, name) for k in reach], 1), strict=True))
            lost = [k for k in reach if base[k].is_right and not pairs[k].is_right]
            gained = [k for k in reach if pairs[k].is_right and not base[k].is_right]
            both = [k for k in reach if base[k].is_right and pairs[k].is_right]
            logs = [math.log(pairs[k].seconds / base[k].seconds) for k in both]
            table.add(
                part=name,
                reached=len(reach),
                lost=_groups(lost),
                gained=len(gained),
                time=math.exp(sum(logs) / len(logs)) if logs else math.inf,
                first_lost=", ".join(_cases[k].name for k in lost[:3]),
            )
    return table
