"""The integer signals in NumPy: a module for each of `dozewood_codegen.signals`, of the same name.

A module has `OF_TICKS`, `OF_INPUTS` or both, by the signals' names. `table.py` says what they hold.
"""
