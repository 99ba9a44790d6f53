"""The processors that kernels are compiled for: this very one, or a whole family."""

from typing import Any, NamedTuple

from numba.core import config
from numba.core.registry import cpu_target


class Processor(NamedTuple):
    """In LLVM's terms."""

    name: str
    features: str

    @property
    def environment(self) -> dict[str, str]:
        """The variables that make a new process compile for it, and load no other code."""
        return {"NUMBA_CPU_NAME": self.name, "NUMBA_CPU_FEATURES": self.features}


# Most x86 processors since 2015. Their fused multiply-add is what generic code misses most.
_X86_64_V3 = Processor(
    "x86-64-v3", "+avx,+avx2,+bmi,+bmi2,+cx16,+f16c,+fma,+lzcnt,+movbe,+popcnt,+sahf,+sse4.2,+xsave"
)
_GENERIC = Processor("generic", "")


def own_processor() -> Processor:
    """What this process compiles for."""
    context: Any = cpu_target.target_context
    _, name, features = context.codegen().magic_tuple()
    return Processor(name, features)


def families_of(processor: Processor) -> list[Processor]:
    """Those whose code it can run, the fastest first."""
    is_modern = set(_X86_64_V3.features.split(",")) <= set(processor.features.split(","))
    return [_X86_64_V3, _GENERIC] if is_modern else [_GENERIC]


def usable_processors() -> list[Processor]:
    """Those whose code this process loads, the fastest first."""
    own = own_processor()
    return [own] if getattr(config, "CPU_NAME", None) else [own, *families_of(own)]
