"""Hand back to Linux the memory that an idle radio child has no use for."""

import ctypes
import mmap

import psutil

_LIBC = ctypes.CDLL(None)


def release_compiler() -> None:
    """Unmap LLVM's code once the kernels are loaded. It is read again if it is ever run."""
    for part in psutil.Process().memory_maps(grouped=False) if psutil.LINUX else ():
        # Only what is read-only and still as it is in the file.
        if "libllvmlite" in part.path and "w" not in part.perms and not part.anonymous + part.swap:
            start, end = (int(address, 16) for address in part.addr.split("-"))
            _LIBC.madvise(ctypes.c_void_p(start), ctypes.c_size_t(end - start), mmap.MADV_DONTNEED)


def release_freed_memory() -> None:
    """glibc keeps what a large task has freed, unless it is asked."""
    if trim := getattr(_LIBC, "malloc_trim", None):
        trim(0)
