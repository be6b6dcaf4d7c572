"""A forest as m2cgen's trees. They compare doubles, which hold our integers exactly."""

from collections.abc import Sequence
from types import SimpleNamespace

from m2cgen.assemblers.tree import TreeModelAssembler
from m2cgen.interpreters import CInterpreter

from dozewood_codegen.backends.stand_in import Palette, tidy, tree_arrays
from dozewood_codegen.model import Decision
from dozewood_codegen.rendering import render


def forest_code(decision: Decision, features: Sequence[str]) -> str:
    palette = Palette.of(decision)
    bodies = []
    for tree in decision.trees:
        # Tree by tree: m2cgen's own forest averages vectors, through memcpy and a rounded 1/n.
        expression = TreeModelAssembler(
            SimpleNamespace(tree_=tree_arrays(tree, palette))
        ).assemble()
        function = CInterpreter().interpret(expression)
        bodies.append(
            tidy(function[function.index("{") + 1 : function.rindex("}")], "input", features)
        )
    return render("forests/m2cgen.c.j2", decision=decision, palette=palette, bodies=bodies)
