# Written by dozewood flash, which replaces it. Ctrl-C twice stops the app and gives the REPL.
from dzw import app, installed

app.main(installed.open_board, installed.FIRMWARE_HASH, **installed.PINS)
