"""The files in a tar or zip archive, as SigMF packs them. None is ever held in memory."""

import lzma
import os
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

from sogrand_model.errors import SograndError

from .source import KeptFile, Source, Span

# A zip that is encrypted, or packed in an unknown way, raises RuntimeError.
DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError)


class Member(NamedTuple):
    size: int
    open: Callable[[], Any]
    offset: int | None = None  # in the archive, if it is stored as it is


@contextmanager
def members_of(source: Source) -> Iterator[dict[str, Member]]:
    """Each file by its name, which can be opened until the block ends."""
    try:
        if source.kind == "npz":  # any zip
            with zipfile.ZipFile(source.path) as zipped:
                yield {
                    each.filename: Member(each.file_size, partial(zipped.open, each))
                    for each in zipped.infolist()
                }
            return
        with source.path.open("rb") as file, tarfile.open(fileobj=file) as tar:
            yield {
                each.name: Member(
                    each.size,
                    partial(tar.extractfile, each),
                    each.offset_data if tar.fileobj is file and not each.issparse() else None,
                )
                for each in tar
                if each.isfile()
            }
    except (*DAMAGE, OSError) as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0].rstrip(":")
        raise SograndError(f"{source.path} is an archive that cannot be read: {cause}") from None


def in_a_file(source: Source, member: Member) -> tuple[IO[bytes], Span]:
    """The member where it lies, or else unpacked into a temporary file."""
    if member.offset is not None:
        return KeptFile(source.path), Span(member.offset, member.size)
    folder = tempfile.gettempdir()
    if member.size > shutil.disk_usage(folder).free:
        raise SograndError(
            f"{source.path} unpacks to {member.size:,} bytes, more than {folder} has free: set "
            "TMPDIR to another folder"
        )
    with member.open() as packed, tempfile.TemporaryFile() as file:
        shutil.copyfileobj(packed, file)
        return KeptFile(os.dup(file.fileno())), Span(0, file.tell())
