"""`python -m conelcp` is the `conelcp` command."""

from conelcp._cli import main

main(prog_name="conelcp")
