"""Writing a file completely or not at all."""

import contextlib
import errno
import os
import stat
from collections.abc import Iterator
from typing import BinaryIO


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` if the block ends without an error.

    A folder or a read-only file is refused before the block starts. A device or a pipe cannot be
    replaced, and is written to directly.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as file:
            yield file
        return
    target = os.path.realpath(path)
    if os.path.exists(target) and _is_read_only(target):
        raise PermissionError(errno.EACCES, "The file is read-only", os.fspath(path))
    draft = os.path.join(os.path.dirname(target), f".qualg-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(FileNotFoundError):
            os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(draft, target)
    except OSError as error:
        if error.filename != draft:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)


def _is_read_only(path: str) -> bool:
    # The mode counts too, since `access` lets an administrator write anything.
    return not (os.access(path, os.W_OK) and os.stat(path).st_mode & 0o222)
