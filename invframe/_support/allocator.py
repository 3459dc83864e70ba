"""Keeping freed memory for reuse, in a process that runs only invframe."""

import ctypes
import os
import platform

# The parameters of the GNU C library's mallopt, by their numbers in malloc.h.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
_ARENA_MAX = -8
# Arrays up to this size are reused. The size is the most that the library allows.
_LARGEST_REUSED = 32 * 2**20
# Free memory beyond this goes back to the system.
_MOST_KEPT = 2**30


def keep_freed_memory() -> bool:
    """Ask the C library to reuse freed arrays, and return whether it will.

    By default, glibc gives each thread its own heap and hands that back whenever it empties. Every
    chunk then waits for the system to zero the same pages again. Other C libraries are left alone,
    and so is a glibc that the user has tuned.
    """
    is_tuned = any(name.startswith(("MALLOC_", "GLIBC_TUNABLES")) for name in os.environ)
    if is_tuned or platform.libc_ver()[0] != "glibc":
        return False
    mallopt = ctypes.CDLL(None).mallopt
    # NumPy allocates under the interpreter's lock, so threads do not queue for the one heap.
    settings = {_ARENA_MAX: 1, _MMAP_THRESHOLD: _LARGEST_REUSED, _TRIM_THRESHOLD: _MOST_KEPT}
    accepted = [mallopt(parameter, value) for parameter, value in settings.items()]
    return all(accepted)
