"""`python -m meb`."""

from meb.cli import main

main()
