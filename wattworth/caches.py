"""A place for caches where neither the package nor the home folder can be written."""

import os
import stat
import tempfile
from pathlib import Path


def private_folder(name: str) -> Path | None:
    """Return a lasting temporary folder that only this user can write, if one can be had.

    Cached kernels are run as code, so a folder that another user made or could swap is no use.
    """
    try:
        temporary = Path(tempfile.gettempdir())
        shared = temporary.stat()
        if shared.st_uid not in (0, os.getuid()):
            return None
        if shared.st_mode & 0o022 and not shared.st_mode & stat.S_ISVTX:
            return None
        folder = temporary / f"wattworth-cache-{os.getuid()}"
        folder.mkdir(0o700, exist_ok=True)
        own = folder.lstat()
        if not stat.S_ISDIR(own.st_mode) or own.st_uid != os.getuid() or own.st_mode & 0o077:
            return None
        (folder / name).mkdir(exist_ok=True)
    except OSError:
        return None
    return folder / name
