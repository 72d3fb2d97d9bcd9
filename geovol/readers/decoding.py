"""From bytes to lines of text."""

import codecs

from geovol.messages import GeovolError
from geovol.readers.account import Account
from geovol.readers.options import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Byte by byte, so that a UTF-8 file once edited on Windows keeps both kinds of accent.
codecs.register_error("geovol-windows", _as_windows)


def decode_lines(data: bytes, source: str, encoding: str | None, account: Account) -> list[str]:
    """The file's lines, whatever its encoding and line ends."""
    text = _decode(data, source, encoding or _evident_encoding(data), account)
    start = text[:4000]
    if sum(letter < "\t" or "\r" < letter < "\x1a" for letter in start) > 4 + len(start) / 20:
        raise GeovolError(
            f"{source} is not text, a spreadsheet, Parquet or NetCDF. Export it as CSV."
        )
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\0", "")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and not even.count(0):
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) and not odd.count(0):
        return "utf-16-be"
    return None


def _decode(data: bytes, source: str, encoding: str | None, account: Account) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise GeovolError(f"{encoding!r} is not a known encoding, such as cp1252.") from None
    except UnicodeError:
        if encoding:
            raise GeovolError(
                f"{source} is not valid {encoding}: it is cut short or in another encoding. "
                f"Name the right one with {option('encoding')}."
            ) from None
    account.notes.append(
        f"{source} is not UTF-8, so it was read as Windows-1252. "
        f"If accents look wrong, give {option('encoding')}."
    )
    return data.decode("utf-8", "geovol-windows")
