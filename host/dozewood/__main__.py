"""`python -m dozewood`."""

from dozewood.cli import main

main()
