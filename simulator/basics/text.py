"""Text files as people save them."""

import codecs
import re
from collections.abc import Sequence

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ODD_SPACE_OR_TEXT = re.compile(
    r"""(?P<space>[\xa0\u2000-\u200a\u202f\u205f\u3000])
      | (?P<invisible>[\u200b-\u200f\u2060\ufeff])
      | \#.*
      | "{3}(?s:\\.|.)*?"{3} | '{3}(?s:.)*?'{3}
      | "(?:\\.|[^"\\\n])*"? | '[^'\n]*'?""",
    re.VERBOSE,
)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, where the first bytes of a file show it by a mark or by their zeros."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even = head[0:400:2]
    odd = head[1:400:2]
    if odd.count(0) > len(odd) / 2 >= even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 >= odd.count(0):
        return "utf-16-be"
    return None


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("throwdown-windows", _as_windows)


def decode(data: bytes) -> str:
    """The text of a file. Bytes that are not UTF-8 are read in the Western Windows code page."""
    wide = wide_encoding(data)
    text = data.decode(wide, "replace") if wide else data.decode("utf-8", "throwdown-windows")
    return text.lstrip("\ufeff").rstrip("\x1a")


def with_plain_spaces(toml: str) -> str:
    """TOML as it was before a web page or an e-mail gave it no-break or invisible spaces. Quoted text keeps its own."""

    def mended(match: re.Match[str]) -> str:
        if match["space"]:
            return " "
        return "" if match["invisible"] else match[0]

    return toml if toml.isascii() else _ODD_SPACE_OR_TEXT.sub(mended, toml)


def printable(text: object) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() or c in "\n\xa0" else repr(c)[1:-1] for c in str(text))


def counted(count: int, noun: str) -> str:
    """As in "1 trunk" and "1,200 trunks"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(items: Sequence[str]) -> str:
    """As in "a", "a and b" and "a, b and c"."""
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)
