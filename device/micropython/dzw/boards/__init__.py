"""One file for each board. Its `open_board` says what is wired where."""
