"""SigMF recordings: raw samples, and JSON that gives their form. A pair of files, or an archive."""

import json
import os
import re
import tarfile
from pathlib import Path
from typing import Any

from sogrand_model.errors import SograndError
from sogrand_support.encodings import MARK, encoding_of

from .raw import Raw, RawFile
from .source import Source

META = ".sigmf-meta"
DATA = ".sigmf-data"
ARCHIVE = ".sigmf"
DATATYPE = re.compile(r"([rc])(?:(f32|f64|[iu]16|[iu]32)_(le|be)|([iu]8)(?:_[lb]e)?)")
MAX_META_BYTES = 2**26


def files_of(name: str | os.PathLike[str]) -> list[Path]:
    """The files of the recording that has this name, if one has. Its suffix may be left out."""
    path = Path(name)
    if path.suffix == ARCHIVE:
        return [path]
    if path.suffix in (META, DATA):
        return [path.with_suffix(META), path.with_suffix(DATA)]
    if not os.path.lexists(path) and os.path.isfile(f"{path}{META}"):  # noqa: PTH113
        return files_of(f"{path}{META}")
    return []


def open_recording(name: str | os.PathLike[str]) -> RawFile:
    path, *others = files_of(name)
    if not others:
        return _archive(Source.open(path))
    meta = Source.open(path)
    meta.check_size(MAX_META_BYTES, "metadata")
    fields = _parsed(str(path), path.read_bytes())
    dataset = fields["global"].get("core:dataset")
    data = Source.open(path.parent / Path(str(dataset)).name if dataset else others[0])
    return _samples(str(path), fields, data.path, 0, data.size)


def _archive(source: Source) -> RawFile:
    try:
        with tarfile.open(source.path, "r:") as archive:
            members = {each.name: each for each in archive if each.isfile()}
            metas = [name for name in members if name.endswith(META)]
            data = members.get(metas[0].removesuffix(META) + DATA) if len(metas) == 1 else None
            if data is None:
                raise SograndError(
                    f"{source.path} must hold one recording's {META} and {DATA}, not "
                    f"{', '.join(list(members)[:6]) or 'nothing'}: unpack it"
                )
            file = archive.extractfile(metas[0])
            assert file
            fields = _parsed(str(source.path), file.read(MAX_META_BYTES))
    except tarfile.TarError as error:
        raise SograndError(f"{source.path} is a damaged SigMF archive: {error}") from None
    return _samples(str(source.path), fields, source.path, data.offset_data, data.size)


def _parsed(name: str, content: bytes) -> dict[str, Any]:
    text = content.decode(encoding_of(content, legacy="cp1252"), "replace")
    try:
        fields = json.loads(text.lstrip(MARK))
    except (ValueError, RecursionError) as error:
        raise SograndError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(fields, dict) or not isinstance(fields.get("global"), dict):
        raise SograndError(f'{name} has no "global" object, so it is not SigMF metadata')
    return fields


def _samples(name: str, fields: dict[str, Any], path: Path, offset: int, size: int) -> RawFile:
    """The samples within the `size` bytes at `offset`."""
    top = fields["global"]
    if "core:datatype" not in top:
        raise SograndError(f"{name} has no core:datatype, such as cf32_le")
    if not (datatype := DATATYPE.fullmatch(str(top["core:datatype"]))):
        raise SograndError(
            f"{name}: core:datatype must be one of SigMF's, such as cf32_le, ri16_be or cu8, not "
            f"{top['core:datatype']!r}"
        )
    if (channels := _count(name, top, "core:num_channels", 1)) != 1:
        raise SograndError(f"{name} has {channels} channels (core:num_channels): keep one")
    captures = fields.get("captures") or [{}]
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise SograndError(f'{name}: "captures" must be a list of objects')
    header, *later = (_count(name, each, "core:header_bytes", 0) for each in captures)
    if any(later):
        raise SograndError(f"{name} has headers among its samples (core:header_bytes): remove them")
    margins = header + _count(name, top, "core:trailing_bytes", 0)
    if margins >= size:
        raise SograndError(f"{name} gives {margins:,} bytes that are not samples, of {size:,}")
    number = datatype[2] or datatype[4]
    form = Raw(f"{'>' if datatype[3] == 'be' else '<'}{number[0]}{int(number[1:]) // 8}")
    return RawFile(path, form, size - margins, offset + header, datatype[1] == "c", True)


def _count(name: str, fields: dict[str, Any], key: str, default: int) -> int:
    value = fields.get(key, default)
    if type(value) not in (int, float) or not 0 <= value < 2**63 or value % 1:
        raise SograndError(f"{name}: {key} must be a whole number, not {value!r}")
    return int(value)
