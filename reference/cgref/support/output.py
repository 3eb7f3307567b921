"""Writing files whole or not at all, and damaging nothing on the way."""

import contextlib
import errno
import os
import secrets
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

from cgref.support.errors import InputError, legible, quoted

_MOST_LINKS = 40


def require_writable(path: Path) -> None:
    """Refuse a destination before the work that would fill it."""
    with _explained(path):
        if (descriptor := _descriptor(path)) is not None:
            os.write(descriptor, b"")
            return
        old, folder = _status(path), Path(os.path.realpath(path)).parent
        if old and stat.S_ISDIR(old.st_mode):
            raise InputError(f"{path} is a folder; name a file to write")
        if old and not (old.st_mode & 0o222 and os.access(path, os.W_OK)):
            raise InputError(f"{path} is read-only; make it writable or write elsewhere")
        if old and not stat.S_ISREG(old.st_mode):
            return
        if not folder.is_dir():
            raise InputError(f"the folder of {path} does not exist; create it or write elsewhere")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"the folder of {path} is not writable; write elsewhere")


def require_figure(path: Path) -> None:
    """Refuse the name of a figure before the work that would draw it."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"cannot tell what kind of figure {path} is; end it in .png, .svg or .pdf")
    require_writable(path)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that an interruption leaves the old file as it was."""
    require_writable(path)
    data = legible(content).encode() if isinstance(content, str) else content
    with _explained(path):
        if (descriptor := _descriptor(path)) is not None:
            if sys.stdout is not None:
                sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif (old := _status(path)) and not stat.S_ISREG(old.st_mode):  # a pipe or a device
            path.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data, old)


def _replace(target: Path, data: bytes, old: os.stat_result | None) -> None:
    temporary = target.with_name(f".cgref-{secrets.token_hex(8)}")
    mode = 0o600 if old else 0o666  # a private file's text is never open to others
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            stream.write(data)
        if old:
            for owner in ((-1, old.st_gid), (old.st_uid, -1)) if os.name == "posix" else ():
                with contextlib.suppress(OSError):  # only root may give a file away
                    os.chown(temporary, *owner)
            temporary.chmod(stat.S_IMODE(old.st_mode))
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None


def _descriptor(path: Path) -> int | None:
    """The open file that a name such as /dev/stdout means. Opening it anew would empty it."""
    folders = {os.path.realpath(name) for name in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        if os.path.realpath(path.parent) in folders and path.name.isdecimal():
            return int(path.name) if len(path.name) < 10 else None
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno == errno.ENAMETOOLONG:
            raise InputError(f"the name {quoted(path)} is too long; use a shorter one") from None
        raise InputError(f"cannot write {path}: {error.strerror}; write elsewhere") from None
