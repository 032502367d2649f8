"""Keeps a long-running process from holding memory that it no longer uses."""

import ctypes
import platform

M_ARENA_MAX = -8  # from glibc's malloc.h
HEAPS = 1  # threads take turns in one interpreter, so more gain nothing


def share_heaps_between_threads() -> None:
    """Otherwise glibc gives each thread a heap of its own, and each keeps as much as its largest report needed."""
    if platform.system() == "Linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(M_ARENA_MAX, HEAPS)
