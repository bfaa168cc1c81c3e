"""How idle threads wait. The commands set it; the library leaves its host's environment alone."""

import os

# An idle thread spins for its next task, by default for 10 to 200 ms. Beside another command it
# spins on the very core that its partner needs. Sleeping at once would slow a lone command, whose
# tasks come microseconds apart, so they spin briefly.
_OPENMP = {
    "GOMP_SPINCOUNT": "3000",  # GNU's, on Linux: spins, by default 300,000
    "KMP_BLOCKTIME": "1",  # Intel's and LLVM's: milliseconds, by default 200
}
_OPENBLAS = {"OPENBLAS_THREAD_TIMEOUT": "18"}  # 2**18 cycles


def shorten_spinning() -> None:
    """Call before NumPy or torch is imported. Workers inherit it, and the user's settings win."""
    settings = _OPENBLAS if "OMP_WAIT_POLICY" in os.environ else _OPENBLAS | _OPENMP
    for name, value in settings.items():
        os.environ.setdefault(name, value)
