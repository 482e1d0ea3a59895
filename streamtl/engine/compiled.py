"""Whether the first forecast will have to wait for the compiler."""

from pathlib import Path

from streamtl.engine import kernels


def is_compiled() -> bool:
    """Whether the engine's kernels are in memory or in Numba's disk cache."""
    kernel = kernels.predict
    folder = kernel.stats.cache_path  # type: ignore[attr-defined]
    return bool(kernel.signatures or (folder and any(Path(folder).glob("kernels.predict-*.nbi"))))  # type: ignore[attr-defined]
