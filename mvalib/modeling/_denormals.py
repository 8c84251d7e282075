"""Switching denormal numbers off inside a kernel."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_X86 = platform.machine().lower() in ("x86_64", "amd64")
# Bits of the x86 control register that make denormal results and operands zero.
FLUSH_DENORMALS = 0x8040


def _swap(_: Any, mode: Any) -> Any:
    """Set this thread's ``FLUSH_DENORMALS`` bits and return the former ones. Only x86 needs it.

    The numerical fringe ahead of a wavefront is full of denormals, each of which costs Intel processors
    over a hundred cycles.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not _X86:
            return args[0]
        word = ir.IntType(32)
        slot = cgutils.alloca_once(builder, word)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])

        def call(name: str) -> None:
            function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}")
            builder.call(function, [builder.bitcast(slot, cgutils.voidptr_t)])

        call("stmxcsr")
        former = builder.load(slot)
        builder.store(builder.or_(builder.and_(former, word(~FLUSH_DENORMALS)), args[0]), slot)
        call("ldmxcsr")
        return builder.and_(former, word(FLUSH_DENORMALS))

    return types.int32(types.int32), generate


swap_float_mode: Any = intrinsic(_swap)
