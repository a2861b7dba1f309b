"""Compile a helper only as far as its callers need it.

numba optimises every function and makes machine code for it, and does so again inside each caller, so a helper four
calls deep is compiled five times. Helpers are never called from Python, so only the kernel at the top needs that.
Leaving it out halves the first run's wait. It leans on numba's internals, so it is done only for versions that it
is known to work with; with any other, helpers compile in the usual way.
"""

from types import SimpleNamespace
from typing import Any

import numba

NEWEST_KNOWN = 0, 68


def helper_options(inline: bool) -> dict[str, Any]:
    """numba's own `forceinline` spreads to a helper's callees, which it then compiles a second time."""
    if numba.version_info.short > NEWEST_KNOWN:
        return {"forceinline": inline}
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class ForLinkingOnly(JITCodeLibrary):
        codegen = SimpleNamespace(set_env=lambda name, environment: None)

        def add_ir_module(self, module: Any) -> None:
            for function in module.functions:
                if inline and not function.is_declaration:
                    function.attributes.add("alwaysinline")
            super().add_ir_module(module)

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            return 0

    class HelperCompiler(Compiler):
        def define_pipelines(self) -> Any:
            self.state.library = ForLinkingOnly(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
            return super().define_pipelines()

    return {"pipeline_class": HelperCompiler}
