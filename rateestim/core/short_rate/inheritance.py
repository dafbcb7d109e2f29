"""What a subclass of a model inherits, and what it must not."""

from __future__ import annotations

# The hooks of release 0.1, which subclasses may still define and call.
_RENAMED = {
    "_parameters": "define_parameters",
    "_starts": "starting_values",
    "_next_rate": "next_rate",
    "_initial_state": "initial_state",
    "_constraints": "define_constraints",
    "_concerns": "_warnings",
    "_continuous_time": "continuous_time",
}

_STEP = ("next_rate", "next_state", "initial_state", "_filter")
# Each fast path, and the hooks whose mathematics it repeats.
_REPEATS = {
    "_closed_form": (*_STEP, "define_parameters", "define_constraints", "_likelihood"),
    "_likelihood": (*_STEP, "define_parameters"),
    "_nesting": _STEP,
    "_means": ("next_rate",),
    **dict.fromkeys(("_law_ahead", "_moments_ahead", "_draw_paths"), (*_STEP, "_draw_step")),
    "_final_state": ("next_state", "_filter"),
    **dict.fromkeys(("_filter", "_draw_latent", "_draw_step"), ("next_state",)),
}


def owner(kind: type, name: str) -> int:
    """How far up its bases a class finds ``name``; past the last of them if it does not."""
    bases = kind.__mro__
    return next((depth for depth, base in enumerate(bases) if name in vars(base)), len(bases))


def changes_the_step(kind: type, base: type) -> bool:
    """Whether ``kind`` has a step other than that of ``base``, from which it derives."""
    return min(owner(kind, hook) for hook in _STEP) < kind.__mro__.index(base)


def accept_released_names(kind: type) -> None:
    """Make each hook's old and new names mean the one that was defined last."""
    for names in _RENAMED.items():
        (depth, latest), (other_depth, other) = sorted((owner(kind, name), name) for name in names)
        if depth < other_depth:
            setattr(kind, other, vars(kind.__mro__[depth])[latest])


def drop_stale_fast_paths(kind: type, plain: type) -> None:
    """Go back to ``plain``'s way wherever ``kind`` changes what a base had made fast."""
    stale = [
        fast
        for fast, hooks in _REPEATS.items()
        if min(owner(kind, hook) for hook in hooks) < owner(kind, fast)
    ]
    for fast in stale:
        if getattr(kind, fast) is not vars(plain)[fast]:
            setattr(kind, fast, vars(plain)[fast])
