"""Text files as any editor or spreadsheet saves them."""

import codecs
import logging
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # begins with the mark of UTF-16, so it goes first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_BYTES = 4096

_log = logging.getLogger(__name__)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    for encoding, high_bytes in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return "utf-8"


def is_text(data: bytes) -> bool:
    """Whether a file that begins with ``data`` is text."""
    sample = data[:_SAMPLE_BYTES].decode(_encoding(data), "replace")
    return not re.search("[\x00-\x08\x0e-\x19]", sample)


def decode(data: bytes) -> str:
    """The text, without byte-order marks and with every line ending in a line feed."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(
                f"the file is damaged or cut off: it is not whole {encoding}"
            ) from None
        # A legacy code page. They all agree on digits and keys, and differ in titles and comments.
        _log.warning("the file is not UTF-8, so its text is read as Windows-1252")
        text = data.decode("cp1252", "replace")
    text = text.replace("\ufeff", "").replace("\u00a0", " ").rstrip("\x1a\x00")
    return re.sub(r"\r+\n?", "\n", text)
