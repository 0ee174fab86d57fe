"""`assert` in routines, which cannot raise: numba would print the error and carry on.

With `CGBENCH_CHECK_INDEXES=1` a failed assertion ends the process, and names its function and its
message. Otherwise assertions are left out.
"""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import FixupArgs
from numba.extending import intrinsic

from cgbench.native.digests import shapes_compiled_code
from cgbench.native.pointers import CHECKS_INDEXES, abort

shapes_compiled_code()


class WithAssertions(CompilerBase):
    """numba's usual pipeline, with one more pass."""

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_RewriteAssertions, FixupArgs)
        passes.finalize()
        return [passes]


@register_pass(mutates_CFG=True, analysis_only=False)
class _RewriteAssertions(FunctionPass):
    _name = "cgbench_assertions"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        failing = {label for label, block in blocks.items() if _is_failed_assertion(block)}
        if CHECKS_INDEXES:
            for label in failing:
                _abort_in(blocks[label], f"{state.func_id.modname}.{state.func_id.func_qualname}")
        else:
            _never_enter(blocks, failing)
        return bool(failing)


def _is_failed_assertion(block: Any) -> bool:
    values = (assignment.value for assignment in block.find_insts(ir.Assign))
    return any(isinstance(value, ir.Global) and value.value is AssertionError for value in values)


def _abort_in(block: Any, place: str) -> None:
    given = (
        each.value.value for each in block.find_insts(ir.Assign) if type(each.value) is ir.Const
    )
    said = "".join(f": {text}" for text in given if isinstance(text, str))
    fail, message, result = (block.scope.make_temp(block.loc) for _ in range(3))
    for value, name in (
        (ir.Global("_fail", _fail, block.loc), fail),
        (ir.Const(f"cgbench: an assertion failed in {place}{said}", block.loc), message),
        (ir.Expr.call(fail, [message], (), block.loc), result),
    ):
        block.insert_before_terminator(ir.Assign(value, name, block.loc))


def _never_enter(blocks: dict[int, Any], failing: set[int]) -> None:
    """Each branch to one of these blocks, or to one that leads only there, takes its other way."""
    for label, block in sorted(blocks.items(), reverse=True):
        targets = set(block.terminator.get_targets())
        if targets and targets <= failing:
            failing.add(label)
    for label in failing:
        del blocks[label]
    for block in blocks.values():
        if (targets := set(block.terminator.get_targets())) & failing:
            block.body[-1] = ir.Jump(*(targets - failing), block.terminator.loc)


@intrinsic(prefer_literal=True)
def _fail(typing: Any, message: Any) -> Any:
    def build(context: Any, builder: Any, *_: Any) -> Any:
        text = context.insert_const_string(builder.module, message.literal_value)
        abort(context, builder, "%s\n", text)
        return context.get_dummy_value()

    return types.none(message), build
