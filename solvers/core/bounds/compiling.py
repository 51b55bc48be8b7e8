"""Kernels of this package are cached under a name that also changes with its own source."""

import hashlib
from importlib.resources import files

from solvers.core import compiled

_SOURCES = sorted(
    file.read_bytes() for file in files("solvers.core.bounds").iterdir() if file.name.endswith(".py")
)
_DIGEST = hashlib.sha256(b"".join(code for code in _SOURCES if b"compiled import" in code)).hexdigest()[:8]


def kernel(function: compiled.Function) -> compiled.Function:
    function.__qualname__ += f"_{_DIGEST}"
    return compiled.kernel(function)
