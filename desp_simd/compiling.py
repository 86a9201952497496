"""How kernels are compiled, and where the machine code is kept."""

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from llvmlite import binding
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Code = TypeVar("Code", bound=Callable[..., Any])

# Never fastmath: it lets each CPU round differently. Without numba's runtime a kernel cannot
# allocate, and in return counts no references, which would dominate a call at small dimensions.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def user_cache() -> Path:
    """The folder for everything that is made once per machine."""
    return Path(os.environ.get("RUNNER_CACHE") or platformdirs.user_cache_dir("desp-runner"))


@functools.cache
def source_digest() -> str:
    """A hash of all the code that a kernel can include."""
    digest = hashlib.sha256()
    root = Path(__file__).parent.parent
    for package in ("algorithms", "desp_simd", "functions"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def kernel_folder() -> Path:
    """This code's cache for this CPU.

    numba notices a change only in the kernel's own file, not in the helpers it inlines, and its index
    is not safe against different CPUs writing to one shared home. So both go into the folder's name.
    """
    target = (
        source_digest(),
        str(Path(__file__).parent),
        numba.__version__,
        numba.config.CPU_NAME or binding.get_host_cpu_name(),
        numba.config.CPU_FEATURES,
        numba.core.codegen.get_host_cpu_features(),
    )
    return user_cache() / "kernels" / hashlib.sha256(repr(target).encode()).hexdigest()[:16]


@contextlib.contextmanager
def numba_cache(folder: Path) -> Iterator[None]:
    """Functions defined in this block keep their machine code in `folder`."""
    users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = users_setting


def kernel(function: Code) -> Code:
    """Compile, on first use, a function that Python calls."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # With nowhere to write, each process compiles for itself.
    with contextlib.suppress(OSError), numba_cache(kernel_folder()):
        kernel_folder().mkdir(parents=True, exist_ok=True)
        if os.access(kernel_folder(), os.W_OK):
            dispatcher.enable_caching()
    return cast(Code, dispatcher)


def inline(function: Code) -> Code:
    """Compile a helper that only kernels call."""
    return cast(Code, numba.njit(**_OPTIONS, forceinline=True, no_cpython_wrapper=True)(function))
