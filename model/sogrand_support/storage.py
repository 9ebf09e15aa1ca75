"""Files and folders that appear whole or not at all."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from sogrand_model.errors import SograndError

from .scratch import cache_folder

PathLike = str | os.PathLike[str]


def check_output(path: PathLike) -> Path:
    """Refuse a file that cannot be written, before the work that would fill it."""
    path = Path(path)
    try:
        if path.is_dir():
            raise SograndError(f"{path} is a folder; name a file to write")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
    except OSError as error:  # such as a name that is too long
        raise SograndError(f"cannot write {path}: {error.strerror}") from None
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise SograndError(f"cannot write {path}: {folder} is not a writable folder")
    return path


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a draft to write. It replaces `path` only if the block succeeds."""
    path = check_output(path)
    if path.exists() and not path.is_file():
        yield path  # a device or a pipe, which a rename would destroy
        return
    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".draft-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise SograndError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8")


def check_folder(folder: PathLike) -> Path:
    folder = Path(folder)
    if os.path.exists(folder) and not folder.is_dir():  # noqa: PTH110
        raise SograndError(f"{folder} is a file; name a folder to write")
    check_output(folder / ".draft")
    return folder


def write_folder(folder: PathLike, files: dict[str, str], obsolete: Iterable[str] = ()) -> None:
    """Write all of `files` and remove the `obsolete`, or do nothing. Others are left alone."""
    folder = check_folder(folder)
    for name in files:
        check_output(folder / name)
    exists = folder.exists()
    draft = (folder if exists else folder.parent) / f".draft-{secrets.token_hex(6)}"
    unwanted = [folder / name for name in obsolete]

    def move_in() -> None:
        for name in files:
            if (draft / name).exists():
                (draft / name).replace(folder / name)
        for path in unwanted:
            path.unlink(missing_ok=True)
        shutil.rmtree(draft, ignore_errors=True)

    try:
        draft.mkdir(parents=True)
        for name, text in files.items():
            (draft / name).write_text(text, encoding="utf-8")
        if exists:
            _finish(move_in)
        else:
            draft.replace(folder)
    except OSError as error:
        raise SograndError(f"cannot write {folder}: {error.strerror or error}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _finish(action: Callable[[], None]) -> None:
    """Take an action to its end before any interrupt is passed on. It must bear repeating."""
    try:
        action()
    except KeyboardInterrupt:
        _finish(action)
        raise


def digest(parts: Iterable[str | bytes]) -> str:
    sha = hashlib.sha256()
    for part in parts:
        data = part.encode() if isinstance(part, str) else part
        sha.update(len(data).to_bytes(8) + data)
    return sha.hexdigest()[:16]


def sources_digest(*folders: PathLike) -> str:
    """Of every Python file under these folders, with its name."""
    files = [(folder, path) for folder in folders for path in sorted(Path(folder).rglob("*.py"))]
    return digest(x for top, path in files for x in (str(path.relative_to(top)), path.read_bytes()))


def cached(name: str, build: Callable[[Path], None]) -> Path:
    """The cache's file of this name, which `build` writes on first use.

    A second process waits for the first. A build that is killed leaves nothing under the name.
    """
    path = cache_folder() / name
    if not path.exists():
        check_output(path).parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{path}.lock"):
            if not path.exists():
                with whole_file(path) as draft:
                    build(draft)
    return path
