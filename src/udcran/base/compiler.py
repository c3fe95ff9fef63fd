"""Numba's compiler, less the work that these kernels do not need. It takes a third of the time.

This uses private parts of Numba. `fits` says whether they are as expected; if not, `jit` compiles
with plain Numba.
"""

import functools
import gc
import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import Any

_PRIVATE = {
    "codegen": (
        "CPUCodeLibrary._get_module_for_linking",
        "CPUCodeLibrary._optimize_final_module",
        "CPUCodeLibrary._optimize_functions",
        "CPUCodegen._module_pass_manager",
        "CPUCodegen._pass_builder",
        "CPUCodegen.magic_tuple",
    ),
    "compiler": ("CompileResult._rebuild", "CompileResult._reduce", "Compiler.define_pipelines"),
    "compiler_lock": ("global_compiler_lock",),
    "cpu": ("CPUTargetOptions._nrt", "CPUTargetOptions.forceinline"),
    "dispatcher": ("Dispatcher.get_call_template", "Dispatcher._compile_for_args"),
    "serialize": ("dumps",),
    "targetconfig": ("ConfigStack.top_or_none",),
    "types.functions": ("BaseFunction.get_call_type",),
    "typing.templates": ("infer_global",),
}
# Kernels have no `with`, closure, comprehension, unrolled loop or array expression.
_IDLE_PASSES = {
    *("WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables"),
    *("FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass"),
    "NopythonRewrites",
}
_signatures: dict[Any, Any] = {}


def _core(name: str) -> Any:
    return importlib.import_module(f"numba.core.{name}")


@functools.cache
def fits() -> bool:
    """Whether this Numba has every private name that this module, `jit` and `code_cache` use."""
    try:
        for name, parts in _PRIVATE.items():
            attrgetter(*parts)(_core(name))
    except (ImportError, AttributeError):
        return False
    return hasattr(_core("decorators").njit(lambda: 0), "_cache")


@contextmanager
def at_work() -> Iterator[None]:
    """Hold the compiler, with no garbage collection, and remember the types of calls.

    Numba would try every template of `+` or `[]` again for each use, and search its millions of
    objects for cycles.
    """
    function, stack = _core("types.functions").BaseFunction, _core("targetconfig").ConfigStack

    def remembered(self: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        flags = stack.top_or_none()
        options = flags and (flags.nrt, flags.forceinline, repr(flags.fastmath))
        key = id(self), tuple(arguments), tuple(dict(keywords).items()), options
        if key not in _signatures:
            _signatures[key] = resolve(self, context, arguments, keywords), self
        return _signatures[key][0]

    with _core("compiler_lock").global_compiler_lock:
        resolve, collects = function.get_call_type, gc.isenabled()
        function.get_call_type = remembered
        gc.disable()
        try:
            yield
        finally:
            function.get_call_type = resolve
            if collects:
                gc.enable()


@functools.cache
def pipeline(link_only: bool) -> Any:
    """A compiler class. A kernel is optimised once, as a whole.

    With `link_only`, that and making machine code are left to the kernels that link the function
    in. Numba does both for every function, with all that it calls; so a function five calls deep
    would be done five times over.
    """

    def define_pipelines(self: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        library = codegen.create_library(self.state.func_id.func_qualname)
        if {"_final_module", "_shared_module", "_finalized"} <= set(dir(library)):
            library._optimize_functions = functools.partial(_simplify, codegen)
            if link_only:
                library._optimize_final_module = functools.partial(_put_off, library)
            else:
                library._optimize_final_module = functools.partial(_optimise, library)
                library.enable_object_caching()
            self.state.library = library
        (manager,) = base.define_pipelines(self)
        manager.passes = [each for each in manager.passes if each[0].__name__ not in _IDLE_PASSES]
        manager.finalize()
        return [manager]

    base = _core("compiler").Compiler
    return type("Lean", (base,), {"define_pipelines": define_pipelines})


def _simplify(codegen: Any, module: Any) -> None:
    """Only enough to make the functions small, and so quick to link in."""
    from llvmlite import binding

    module.data_layout, builder = codegen._data_layout, codegen._pass_builder()
    for function in module.functions:
        if not function.is_declaration:
            passes = binding.create_new_function_pass_manager()
            passes.add_sroa_pass()
            passes.add_instruction_combine_pass()
            passes.add_simplify_cfg_pass()
            passes.run(function, builder)


def _optimise(library: Any) -> None:
    """Numba's first pass only prunes the counting of references, which inner functions lack."""
    passes, builder = library.codegen._module_pass_manager()
    passes.run(library._final_module, builder)


def _put_off(library: Any) -> None:
    """Keep the module for linking, and leave a stub to be made into machine code."""
    from llvmlite import binding

    library._finalized = True
    library._get_module_for_linking()
    library._finalized = False
    names = [v.name for v in library._final_module.global_variables if "NumbaEnv" in v.name]
    stub = binding.parse_assembly("\n".join(f'@"{n}" = common global i64 0' for n in names))
    stub.triple = library._final_module.triple
    library._final_module = stub
