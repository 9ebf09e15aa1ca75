"""SigMF recordings: raw samples, and JSON that gives their form. A pair of files, or an archive.

The `sigmf` package checks the metadata and gives the samples' type. Its own readers cannot serve
for the samples: they round them to 32-bit floats, read headers as samples, unpack an archive into
memory, and refuse one for a flaw in a field that no decoder uses.
"""

import hashlib
import json
import os
import re
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, Any

from sogrand_model.errors import SograndError, warn
from sogrand_support.encodings import MARK, encoding_of

from .iq import needs_iq
from .raw import Raw, RawFile
from .source import KeptFile, Source, Span

if TYPE_CHECKING:
    from sigmf import SigMFFile

META = ".sigmf-meta"
DATA = ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
MAX_META_BYTES = 2**26
# The package's schema lets through a type with no byte order, or with anything after it.
DATATYPE = re.compile(r"[rc]((f32|f64|[iu]16|[iu]32)_[lb]e|[iu]8(_[lb]e)?)")
# The fields that say where the samples are. Only these must be valid.
GLOBAL_KEYS = ("core:datatype", "core:num_channels", "core:offset", "core:trailing_bytes")
CAPTURE_KEYS = ("core:sample_start", "core:header_bytes", "core:global_index")


def files_of(name: str | os.PathLike[str]) -> list[Path]:
    """The files of the recording that has this name, if one has. Its suffix may be left out."""
    path = Path(name)
    if path.name.lower().endswith(ARCHIVES):
        return [path]
    if path.suffix in (META, DATA):
        return [path.with_suffix(META), path.with_suffix(DATA)]
    if not os.path.lexists(path) and os.path.isfile(f"{path}{META}"):  # noqa: PTH113
        return files_of(f"{path}{META}")
    return []


def dataset_of(name: str | os.PathLike[str]) -> Path:
    """The file that holds a recording's samples."""
    path, *pair = files_of(name)
    return _metadata(Source.open(path))[1] if pair else path


def open_recording(given: str | os.PathLike[str], iq: bool) -> RawFile:
    from sigmf.sigmffile import dtype_info

    path, *pair = files_of(given)
    name = str(path)
    fields, file, dataset = (_pair if pair else _archive)(Source.open(path))
    meta = _validated(name, fields)
    datatype = dtype_info(meta.datatype)
    # The package converts a WAV of I and Q to two real channels.
    is_stereo = meta.num_channels == 2 and not datatype["is_complex"]
    if is_stereo and not iq:
        raise SograndError(needs_iq(name, "2 channels, as I and Q may be saved"))
    if meta.num_channels != 1 and not is_stereo:
        raise SograndError(f"{name} has {meta.num_channels} channels (core:num_channels): keep one")
    _check_extensions(name, fields["global"].get("core:extensions"))
    starts = _starts(meta, dataset)
    spans = _spans(name, meta, starts, dataset)
    _check_gaps(name, meta, starts)
    _check_hash(name, fields["global"].get("core:sha512"), file, dataset)
    form = Raw(datatype["component_dtype"].str)
    return RawFile(file, form, spans, datatype["is_complex"] or is_stereo, form.mid_scale)


def _metadata(meta: Source) -> tuple[dict[str, Any], Path]:
    """The fields of a metadata file, and the file that they describe."""
    meta.check_size(MAX_META_BYTES, "metadata")
    fields = _parsed(str(meta.path), meta.path.read_bytes())
    return fields, meta.path.parent / _dataset_name(fields, meta.path.name)


def _pair(meta: Source) -> tuple[dict[str, Any], IO[bytes], Span]:
    fields, path = _metadata(meta)
    data = Source.open(path)
    return fields, KeptFile(data.path), Span(0, data.size)


def _archive(source: Source) -> tuple[dict[str, Any], IO[bytes], Span]:
    from .archives import in_a_file, members_of

    with members_of(source) as members:
        paths = {PurePosixPath(name): member for name, member in members.items()}
        # macOS packs a file of its own beside each, whose name begins with ._
        metas = [x for x in paths if x.name.endswith(META) and not x.name.startswith("._")]
        if len(metas) == 1:
            meta = paths[metas[0]]
            replace(source, size=meta.size).check_size(MAX_META_BYTES, "metadata")
            with meta.open() as file:
                fields = _parsed(str(source.path), file.read())
            for name in (_dataset_name(fields, metas[0].name), _dataset_name({}, metas[0].name)):
                if member := paths.get(metas[0].parent / name):
                    return fields, *in_a_file(source, member)
    raise SograndError(
        f"{source.path} must hold one recording's {META} and its samples, not "
        f"{', '.join(list(members)[:6]) or 'nothing'}: unpack it"
    )


def _dataset_name(fields: dict[str, Any], meta_name: str) -> str:
    named = fields.get("global", {}).get("core:dataset")
    return Path(str(named)).name if named else meta_name.removesuffix(META) + DATA


def _parsed(name: str, content: bytes) -> dict[str, Any]:
    text = content.decode(encoding_of(content, legacy="cp1252"), "replace")
    try:
        fields = json.loads(text.lstrip(MARK))
    except (ValueError, RecursionError) as error:
        raise SograndError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(fields, dict) or not isinstance(fields.get("global"), dict):
        raise SograndError(f'{name} has no "global" object, so it is not SigMF metadata')
    return fields


def _validated(name: str, fields: dict[str, Any]) -> "SigMFFile":
    from jsonschema import ValidationError
    from sigmf import SigMFFile

    def needed(section: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
        return {key: section[key] for key in keys if section.get(key) is not None}

    top = needed(fields["global"], GLOBAL_KEYS)
    if "core:datatype" not in top:
        raise SograndError(f"{name} has no core:datatype, such as cf32_le")
    if not DATATYPE.fullmatch(str(top["core:datatype"])):
        raise SograndError(
            f"{name}: core:datatype must be one of SigMF's, such as cf32_le, ri16_be or cu8, not "
            f"{top['core:datatype']!r}"
        )
    captures = fields.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise SograndError(f'{name}: "captures" must be a list of objects')
    if not any(each.get(key) for each in captures for key in CAPTURE_KEYS[1:]):
        # With no header and no gap, it does not matter where they start.
        captures, top["core:offset"] = [], 0
    captures = [{"core:sample_start": 0} | needed(each, CAPTURE_KEYS) for each in captures]
    meta = SigMFFile({"global": top, "captures": captures, "annotations": []})
    try:
        meta.validate()
    except ValidationError as error:
        key = f"{error.path[-1]}: " if error.path else ""
        raise SograndError(f"{name} is not valid SigMF: {key}{error.message[:100]}") from None
    return meta


def _check_extensions(name: str, extensions: Any) -> None:
    """One that is not optional may change what the samples mean, so SigMF asks for an error."""
    for each in extensions if isinstance(extensions, list) else []:
        if isinstance(each, dict) and each.get("optional") is False:
            raise SograndError(
                f"{name} needs the extension {each.get('name')!r}, which sogrand does not know. If "
                'the samples can be read without it, set its "optional" to true in core:extensions'
            )


def _sample_bytes(meta: "SigMFFile") -> int:
    return int(meta.get_sample_size() * meta.num_channels)


def _starts(meta: "SigMFFile", dataset: Span) -> list[int]:
    """Each capture's first sample in this dataset, which may be a later part of a recording."""
    starts = [int(capture["core:sample_start"]) for capture in meta.get_captures()]
    first = min(starts, default=0)
    offset = int(meta.offset) if meta.offset <= first else 0
    if (first - offset) * _sample_bytes(meta) >= dataset.length:  # core:offset was left out
        offset = first
    return [start - offset for start in starts]


def _spans(name: str, meta: "SigMFFile", starts: list[int], dataset: Span) -> list[Span]:
    """The samples, without the header that a capture may have just before its own."""
    end = dataset.length - int(meta.get_global_field("core:trailing_bytes", 0))
    spans, at, headers = [], 0, 0
    for capture, start in zip(meta.get_captures(), starts, strict=True):
        if header := int(capture.get("core:header_bytes", 0)):
            place = start * _sample_bytes(meta) + headers
            spans.append(Span(at, place - at))
            at, headers = place + header, headers + header
    if at >= end:
        raise SograndError(
            f"{name} gives its samples a place past their file's {dataset.length:,} bytes: see "
            "core:sample_start, core:header_bytes and core:trailing_bytes"
        )
    spans.append(Span(at, end - at))
    return [Span(dataset.start + start, length) for start, length in spans if length]


def _check_gaps(name: str, meta: "SigMFFile", starts: list[int]) -> None:
    """`core:global_index` counts the samples that the radio gave, the lost ones among them."""
    gaps = []
    lead = 0  # of that index over the sample's own
    for i, (capture, start) in enumerate(zip(meta.get_captures(), starts, strict=True)):
        if "core:global_index" in capture:
            jump = int(capture["core:global_index"] - capture["core:sample_start"]) - lead
            lead += jump
            if jump and i:
                gaps.append(f"{jump:,} at sample {start:,}")
    if gaps:
        more = f", and in {len(gaps) - 3:,} more places" if len(gaps) > 3 else ""
        warn(
            f"{name} has lost samples, so later frames may be out of step: core:global_index jumps "
            f"by {', by '.join(gaps[:3])}{more}"
        )


def _check_hash(name: str, stated: Any, file: IO[bytes], dataset: Span) -> None:
    """Damaged samples are still decoded: the code may well correct them."""
    if not stated:
        return
    digest = hashlib.sha512()
    for piece in RawFile(file, Raw("u1"), [dataset]).pieces(2**18):
        digest.update(piece.data)
    if digest.hexdigest() != str(stated).lower():
        warn(
            f"the samples of {name} do not match its core:sha512: they were changed or cut short, "
            "or are another recording's"
        )
