"""Locks that outlive no holder, on file systems with `flock` and without."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Literal

# Without flock, a lock is a file that its holder keeps touching. After this long untouched it is
# taken over: long enough for a slow file server, and short enough to wait out when resuming.
LEASE_SECONDS = 30.0


def acquire(
    path: Path, wait: Literal["never", "for the dead", "always"]
) -> AbstractContextManager[Any] | None:
    """Take the lock, to be released by a `with`. None if another process holds it.

    A holder that died on another node looks alive until its lease ends. "for the dead" waits that
    long, and so gives None only for a holder that lives.
    """
    from filelock import FileLock, SoftFileLease, Timeout

    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        return FileLock(path, fallback_to_soft=False).acquire(-1 if wait == "always" else 0)
    except Timeout:
        return None
    except OSError:
        # Lustre says ENOSYS, NFS ENOLCK, and others EOPNOTSUPP. Any other error comes again below.
        lease = SoftFileLease(f"{path}.lease", lease_duration=LEASE_SECONDS)
    try:
        return lease.acquire({"never": 0, "for the dead": 1.5 * LEASE_SECONDS, "always": -1}[wait])
    except Timeout:
        return None
