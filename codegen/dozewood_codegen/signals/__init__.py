"""One module for each paper's `SIGNALS` and `FEATURES`. `dozewood_codegen.features` finds them."""
