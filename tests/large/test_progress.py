"""The line that a long solve shows on a terminal."""

import io
import sys

import numpy as np
import pytest

import conelcp
from conelcp._state import progress


@pytest.mark.parametrize(("is_terminal", "verbose"), [(True, True), (True, False), (False, True)])
def test_progress_shows_only_on_a_terminal_and_leaves_the_log_clean(
    is_terminal, verbose, monkeypatch
):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    for stream in ("stdout", "stderr"):
        monkeypatch.setattr(sys, stream, screen)
    for name in ("_DELAY", "_INTERVAL"):
        monkeypatch.setattr(progress, name, 0)
    conelcp.solve(np.eye(3), [-1, 2, 0], [conelcp.SecondOrder(3)], verbose=verbose)
    text = screen.getvalue()
    assert ("setting up, " in text) == ("iteration 2, " in text) == (is_terminal and verbose)
    for line in text.split("\n"):
        *overwritten, kept = line.split("\r")
        assert not (overwritten and overwritten[-1].strip()) and "iteration" not in kept
