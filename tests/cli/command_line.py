"""Runs the command within the test's own process."""

from click.testing import CliRunner

from conelcp._cli import main


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)
