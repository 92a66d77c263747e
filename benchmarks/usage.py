# SPDX-License-Identifier: GPL-3.0-or-later
"""How much memory a process uses. Each measure falls back on a coarser one where it must."""

import ctypes
import resource
import sys
from pathlib import Path

_STATM = Path("/proc/self/statm")
_libc = ctypes.CDLL(None)


class _Heap(ctypes.Structure):
    _fields_ = (("counts", ctypes.c_size_t * 10),)


def peak_bytes(usage: resource.struct_rusage) -> int:
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def resident_bytes() -> int:
    """Now on Linux; elsewhere the most so far, which shows growth as well."""
    if not _STATM.exists():
        return peak_bytes(resource.getrusage(resource.RUSAGE_SELF))
    return int(_STATM.read_text().split()[1]) * resource.getpagesize()


def heap_bytes() -> int:
    """In use, by the count of glibc 2.33 or later, which unlike Python's includes the kernels."""
    if not hasattr(_libc, "mallinfo2"):
        return resident_bytes()
    _libc.mallinfo2.restype = _Heap
    counts = _libc.mallinfo2().counts
    return int(counts[4] + counts[7])  # mapped, and in arenas
