"""A numba pipeline whose loops stay as they are written.

LLVM otherwise unrolls them many times over. For a loop that is short, or is on explicit vectors,
that takes longer to compile and, once the registers run out, longer to run.
"""

from typing import Any

from numba.core import compiler, compiler_machinery, lowering, typed_passes


class _Lower(lowering.Lower):
    def setup_function(self, fndesc: Any) -> None:
        super().setup_function(fndesc)
        self.function.attributes.add("optsize")


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name, lowering_class = "compact_lowering", _Lower


class Compact(compiler.Compiler):
    """Pass it to numba as ``pipeline_class``."""

    def define_pipelines(self) -> Any:
        """The usual pipeline, with another lowering."""
        [pipeline] = super().define_pipelines()
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
