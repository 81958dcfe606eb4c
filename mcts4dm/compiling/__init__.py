"""Everything that knows about numba's compiler and its cache.

The searches are Python functions that numba compiles to machine code. A *kernel* is one that Python
calls, and a *routine* one that only compiled code calls. Plain `numba.njit` would do that
correctly, but a user would wait longer for a first answer, and its cache on disk misses edits to
other files and cannot be shared safely. This package is what shortens the wait and keeps the cache
right. To write a search, you need only the decorators in jit.py.

On the first call of a kernel, this happens:

1. The cache is asked for a file whose name is a digest of the kernel's sources, its argument types
   and the processor (cache.py, and user_cache.py for a user's code). Usually it is there.
2. If it is not, the process locks that name, so that other processes compile other kernels
   meanwhile (together.py). It may start such processes on the idle cores (helpers.py).
3. numba compiles the kernel. Its routines are only translated, and are optimised once, as part of
   the kernel (routines.py, linking.py). Named tuples of arrays are passed as one pointer, which
   makes far less code (pointers.py), and conditional moves are kept (branches.py).
4. Meanwhile the user is told why there is a wait (announcer.py), and the time is taken off the
   search's budget (clock.py).

The other files give compiled code what numba lacks: calls of Python (callback.py) and of a user's
compiled function (foreign.py), and 512-bit values (lanes.py). They are *intrinsics*: functions that
are given their arguments' types, and return a signature with a function that emits LLVM
instructions. addresses.py holds what they share.
"""
