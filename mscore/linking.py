"""numba's compiler, made to optimise each kernel once.

Left alone, numba optimises every function and turns it into machine code, and then does both again in each
of its callers, so a routine five calls deep is compiled five times. Here a function that compiled code calls
is a *part*, which stays as unoptimised LLVM code. A *kernel*, which Python calls, collects all its parts and
is optimised as a whole.
"""

import gc
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import AnalysisPass, register_pass
from numba.core.typed_passes import IRLegalization

# The expressions whose value can only be a view of memory that something else owns.
_VIEWS = {"getattr", "getitem", "static_getitem", "build_tuple", "exhaust_iter", "getiter", "phi", "cast"}


class _Unoptimised(JITCodeLibrary):
    _linking_libraries: list[Any]

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Part(_Unoptimised):
    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # there is no machine code to tell

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self.finalize()
        return 0


class _Kernel(_Unoptimised):
    def add_ir_module(self, module: Any) -> None:
        """The wrapper that unpacks Python's arguments is long, and not worth optimising."""
        for function in module.functions if module.name == "wrapper" else ():
            if not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def finalize(self) -> None:
        found = list(dict.fromkeys(self._linking_libraries))
        for library in found:
            if isinstance(library, _Part):
                found.extend(
                    other for other in dict.fromkeys(library._linking_libraries) if other not in found
                )
        self._linking_libraries = found
        super().finalize()

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization, options.slp_vectorization = True, False
        options.loop_unrolling = False  # the loops are short: it would be much work for nothing
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        manager = builder.getModulePassManager()
        manager.add_refprune_pass()
        manager.run(self._final_module, builder)


@register_pass(mutates_CFG=False, analysis_only=True)
class _Borrow(AnalysisPass):
    """Count no references in a part that only looks at its callers' arrays. That is most of its code."""

    _name = "mscore_borrow"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        def counted(kind: Any) -> bool:
            return bool(state.targetctx.data_model_manager[kind].contains_nrt_meminfo())

        def owns(statement: Any) -> bool:
            value = getattr(statement, "value", None)
            if isinstance(statement, ir.SetItem | ir.StaticSetItem | ir.SetAttr):
                return counted(state.typemap[statement.value.name])
            if not isinstance(value, ir.Expr) or not counted(state.typemap[statement.target.name]):
                return False
            return value.op not in _VIEWS or (
                value.op == "getitem" and counted(state.typemap[value.index.name])
            )

        statements = (statement for block in state.func_ir.blocks.values() for statement in block.body)
        if (
            state.flags.no_cpython_wrapper
            and not counted(state.return_type)
            and not any(map(owns, statements))
        ):
            state.targetctx.enable_nrt = False
        return False


class _Pipeline(Compiler):
    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        manager.add_pass_after(_Borrow, IRLegalization)
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        kind = _Part if self.state.flags.no_cpython_wrapper else _Kernel
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and little garbage
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


#: Before 0.62 numba ran LLVM's passes in another way. It then compiles as it always does, in twice the time.
Pipeline = _Pipeline if numba.version_info.short >= (0, 62) else Compiler
