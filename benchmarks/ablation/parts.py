"""The parts of the solver that can be switched off, and how."""

import contextlib
import pkgutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from unittest import mock

from conelcp._paths import choice
from conelcp._paths.choice import First


@dataclass(frozen=True)
class Function:
    """A function under `conelcp`, which returns `instead` when it is off.

    `when` picks the calls that belong to the part. With `is_test`, a call reaches the part only if
    its answer is true.
    """

    path: str
    instead: Any = None
    when: Callable[..., bool] = lambda *_, **__: True
    is_test: bool = False

    def _patched(self, call: Callable[..., Any]) -> Any:
        original = pkgutil.resolve_name(f"conelcp.{self.path}")

        def replacement(*arguments: Any, **options: Any) -> Any:
            if not self.when(*arguments, **options):
                return original(*arguments, **options)
            return call(lambda: original(*arguments, **options))

        return mock.patch(f"conelcp.{self.path}", replacement)

    def watched(self, note: Callable[[], None]) -> Any:
        def call(original: Callable[[], Any]) -> Any:
            if not self.is_test:
                note()
            answer = original()
            if self.is_test and answer:
                note()
            return answer

        return self._patched(call)

    def switched_off(self) -> Any:
        return self._patched(lambda _: self.instead)


@dataclass(frozen=True)
class Named:
    """A method that is followed under this name by the function at `path`."""

    path: str
    name: str

    def _function(self) -> Function:
        def has_name(*arguments: Any, **_: Any) -> bool:
            return any(isinstance(each, str) and each == self.name for each in arguments)

        return Function(self.path, when=has_name)

    def watched(self, note: Callable[[], None]) -> Any:
        return self._function().watched(note)

    def switched_off(self) -> Any:
        return self._function().switched_off()


@dataclass(frozen=True)
class FirstMethod:
    """A row of the table in `choice`."""

    method: First

    @contextlib.contextmanager
    def watched(self, note: Callable[[], None]) -> Iterator[None]:
        choice.was_chosen(self.method)
        yield
        if choice.was_chosen(self.method):
            note()

    @contextlib.contextmanager
    def switched_off(self) -> Iterator[None]:
        choice.withhold(self.method)
        try:
            yield
        finally:
            choice.withhold()


_STAGES, _STRATEGIES = "_driver.stages", "_driver.strategies"
_LCP, _CONVEX = f"{_STRATEGIES}.complementarity", f"{_STRATEGIES}.convex"
_SLOW = f"{_STAGES}.iterative.run_slow_method"
_SEARCH = "_driver.nonlinear.search.Search.follow"

PARTS: dict[str, Function | Named | FirstMethod] = {
    "first: pivoting": FirstMethod(First.PIVOTING),
    "first: interior point": FirstMethod(First.INTERIOR_POINT),
    "first: products": FirstMethod(First.PRODUCTS),
    "first: active set": FirstMethod(First.ACTIVE_SET),
    "first: contacts": FirstMethod(First.CONTACTS),
    "presolve": Function("_driver.execution.Presolve"),
    "Lemke–Howson": Function(f"{_STAGES}.pivoting.lemke_howson"),
    "split": Function(f"{_LCP}._solve_in_parts"),
    "scaled pivoting": Function(f"{_STAGES}.pivoting.is_cheapest", False, is_test=True),
    "feasible start": Function(f"{_STAGES}.iterative.feasible_start"),
    "pivots to a vertex": Function(f"{_STAGES}.pivoting.can_finish", False, is_test=True),
    "cliques": Function(f"{_STAGES}.decomposition.sparse_blocks", [], is_test=True),
    "cones in their rows' units": Function(f"{_CONVEX}._lopsided_start", None, is_test=True),
    "cones rescaled at an iterate": Function(f"{_CONVEX}._ended_lopsided", False, is_test=True),
    "refinement": Function(f"{_CONVEX}.refine"),
    "homogeneous": Function(f"{_STAGES}.iterative.embed"),
    "far start": Function(f"{_STAGES}.iterative.far_start"),
    "elastic, of an LCP": Function(f"{_LCP}.refute_complementarity"),
    "elastic, of a program": Function(f"{_STRATEGIES}.program.refute_program"),
    "elastic, of its dual": Function(f"{_STRATEGIES}.program.refute_dual"),
    "last pivoting": Function(f"{_STAGES}.pivoting.lemke", when=lambda *_, is_first: not is_first),
    "branching": Function(f"{_STAGES}.pivoting.search_bases"),
    "smoothing": Function(f"{_LCP}._smooth_from_random_starts"),
    "friction: continuation": Named(_SLOW, "continuation"),
    "products: gradient steps": Function("_methods.proximal._is_creeping", False, is_test=True),
    "products: proximal": Named(f"{_STAGES}.products.ProductRun._follow", "proximal"),
    "nonlinear: newton": Named(_SEARCH, "newton"),
    "nonlinear: interior": Named(_SEARCH, "interior"),
    "nonlinear: josephy": Named(_SEARCH, "josephy"),
    "nonlinear: least squares": Named(_SEARCH, "least squares"),
    "nonlinear: random starts": Function("_driver.nonlinear.strategy.random_points", ()),
}
