"""The most stack that a program can take, from its machine code alone.

The bound is the heaviest path through the call graph. It errs only upwards: a tail call counts as
a call, and an indirect jump may reach every function whose address the program holds.
"""

import struct
from collections.abc import Iterable

from dozewood_codegen.disassembly import Behaviour, examine
from dozewood_codegen.errors import CheckError
from dozewood_codegen.executable import Executable, Function


def stack_bound(program: Executable, roots: Iterable[str]) -> int:
    """Bytes, for a call of any of the functions named. Raises CheckError if they can recurse."""
    graph = _CallGraph(program)
    return max(graph.depth(graph.function_at(program.addresses[name]), ()) for name in roots)


class _CallGraph:
    def __init__(self, program: Executable) -> None:
        self._program = program
        self._behaviours = {function: examine(program, function) for function in program.functions}
        self._pointed_to = _functions_pointed_to(program, self._behaviours.values())
        self._depths: dict[tuple[Function, frozenset[Function]], int] = {}

    def function_at(self, address: int) -> Function:
        function = self._program.function_at(address)
        if function is None:
            raise CheckError(
                f"The code at {address:#x} belongs to no function, so its stack has no bound. "
                "Give its label the type %function."
            )
        return function

    def depth(
        self,
        function: Function,
        callers: tuple[Function, ...],
        entered: frozenset[Function] = frozenset(),
    ) -> int:
        """`callers` led here by direct calls; `entered` were reached through pointers on the way.

        Which pointer leads where is unknown, so each is followed at most once on a path.
        """
        if (function, entered) in self._depths:
            return self._depths[function, entered]
        behaviour, path = self._behaviours[function], (*callers, function)
        below = [0]
        for address in behaviour.destinations:
            callee = self.function_at(address)
            if callee in path:
                cycle = " > ".join(caller.name for caller in (*path, callee))
                raise CheckError(f"The stack has no bound, as {cycle} recurses. Use a loop.")
            below.append(self.depth(callee, path, entered))
        if behaviour.goes_indirectly:
            below += [self.depth(f, (), entered | {f}) for f in self._pointed_to - entered]
        self._depths[function, entered] = behaviour.frame_bytes + max(below)
        return self._depths[function, entered]


def _functions_pointed_to(program: Executable, behaviours: Iterable[Behaviour]) -> set[Function]:
    """Those whose address is a word of the image, or is put together by some function."""
    values = set(struct.unpack_from(f"<{len(program.image) // 4}I", program.image))
    for found in behaviours:
        values.update(upper + lower for upper in found.upper_halves for lower in found.lower_halves)
    return {
        function
        for function in program.functions
        if function.start + program.is_thumb in values and function.start != program.entry
    }
