"""Conic programs."""

from dataclasses import replace
from functools import partial

from conelcp._posing.posed import PosedProgram
from conelcp._problems.conditions import Conditions
from conelcp._problems.program import Program
from conelcp._reductions.folding import Folding
from conelcp._reductions.scaling import program_units
from conelcp._verifiers.program import ProgramVerifier

# Flops of matrix blocks, up to about order 27, below which a step may cost their size cubed.
SMALL_BLOCKS = 1e6


def pose_program(program: Program) -> PosedProgram:
    return pose_conditions(ProgramVerifier(Conditions(program)))


def pose_conditions(verifier: ProgramVerifier, earlier: PosedProgram | None = None) -> PosedProgram:
    before, program = earlier and earlier.reduction, verifier.conditions.program
    folding = Folding(verifier.conditions, before if isinstance(before, Folding) else None)
    cones, n = folding.reduced.cones, program.c.size
    return PosedProgram(
        reduction=folding,
        verifier=verifier,
        find_units=partial(program_units, folding.reduced, n),
        is_monotone=True,
        # On a curved cone x errs by the root of the gap, which a Newton step mends.
        wants_exact_finish=not cones.is_polyhedral and cones.flops < SMALL_BLOCKS,
        first_multiplier=n,
        objective=program.objective,
        without_objective=lambda: pose_program(replace(program, P=None, c=0 * program.c, offset=0)),
    )
