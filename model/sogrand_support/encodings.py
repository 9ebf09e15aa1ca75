"""How a text file is encoded, judged from its first bytes."""

import codecs

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
MARK = "\ufeff"  # each of those, decoded


def encoding_of(start: bytes, legacy: str = "utf-8") -> str:
    """Name the encoding of mostly ASCII text, or `legacy` if it is none of Unicode's.

    The encoding keeps a byte order mark as the character `MARK`, so text can be measured in bytes
    and added to.
    """
    for mark, name in MARKS.items():
        if start.startswith(mark):
            return name
    # In UTF-16, every other byte of ASCII is zero.
    excess = start[1::2].count(0) - start[::2].count(0)
    if abs(excess) > len(start) // 4:
        return "utf-16-le" if excess > 0 else "utf-16-be"
    text = start.decode(errors="replace")[:-1]  # the last character may be cut short
    return legacy if "\ufffd" in text else "utf-8"
