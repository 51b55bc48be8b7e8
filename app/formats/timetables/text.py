"""Bytes to text, and text to rows, however a spreadsheet or an editor saved them."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from app.formats.timetables import limits
from app.formats.timetables.report import Notes, TooMuch, Unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_KINDS = (
    (b"\xd0\xcf\x11\xe0", "an old .xls workbook, or one locked with a password. Save it as .xlsx or CSV"),
    (b"%PDF", "a PDF document. Give the spreadsheet that it was made from"),
    (b"Rar!", "a RAR archive. Unpack it first"),
    (b"7z\xbc\xaf", "a 7-Zip archive. Unpack it first"),
)
_SEPARATORS = ",;\t|\uff0c\uff1b"
_SAMPLE_BYTES = 200_000


def decode(name: str, data: bytes, encoding: str | None, notes: Notes) -> str:
    for magic, kind in _OTHER_KINDS:
        if data.startswith(magic):
            raise Unreadable(f"{name} is {kind}.")
    encoding = next((marked for mark, marked in _MARKS if data.startswith(mark)), encoding)
    encoding = encoding or _unmarked_utf16(data) or "utf-8" * _reads_as(data, "utf-8")
    if not encoding:
        encoding = _guess(name, data)
        notes.add(
            "assumed", "encoding", f"The text is in {encoding.upper()}; --encoding names another.", name
        )
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Unreadable(f"{name}, line {line}: the text is not valid {encoding.upper()}.") from None
    return text.lstrip("\ufeff")


def _reads_as(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators leave a zero in every other byte."""
    even, odd, size = data[0:4000:2].count(0), data[1:4000:2].count(0), min(len(data), 4000)
    if max(even, odd) > size / 8 and max(even, odd) > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(name: str, data: bytes) -> str:
    """The two usual cases first: a detector has too little to go on in a table of times and short names."""
    lines = b"".join(islice((line for line in io.BytesIO(data) if not line.isascii()), 2000))[:_SAMPLE_BYTES]
    sample = b"\n".join(dict.fromkeys(re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*", lines)))
    letters = {letter for letter in lines.decode("gb18030", "ignore") if not letter.isascii()}
    common = [code for letter in letters if (code := letter.encode("gb2312", "ignore"))]
    # Korean has the same shape, but keeps to the first rows of the table.
    korean = len(common) >= 10 and all(0xB0 <= code[0] <= 0xC8 for code in common)
    if len(common) >= 0.8 * len(letters) > 0 and not korean and _reads_as(data, "gb18030"):
        return "gb18030"
    lone = len(re.findall(rb"(?<![\x80-\xff])[\x80-\xff]{1,2}(?![\x80-\xff])", sample))
    mostly_ascii = len(re.findall(rb"[A-Za-z]", sample)) >= lone
    if mostly_ascii and not re.search(rb"[\x80-\xff]{4}", sample) and _reads_as(data, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    if b"\0" not in data and (best := from_bytes(lines).best()):
        return "cp949" if korean and _reads_as(data, "cp949") else best.encoding
    raise Unreadable(f"{name} is not text in any encoding that can be told. If it is text, give --encoding.")


def rows_of(name: str, text: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds something, with the number of its line."""
    num_lines = max(text.count("\n"), text.count("\r"))
    if num_lines > limits.MAX_ROWS:
        raise TooMuch(f"{name} has more than {limits.MAX_ROWS:,} rows.")
    stated = re.match(r'"?sep=([^"\r\n])"?[\r\n]', text, re.IGNORECASE)
    separator = stated[1] if stated else _separator(text)
    lines = io.StringIO(text.replace("\0", ""), newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    number = 0
    try:
        for row in reader:
            first, number = number + 1, reader.line_num
            if number > first and row and row[-1].endswith("\n") and number >= num_lines:
                raise Unreadable(f"{name}, row {first}: a quotation mark opens here and never closes.")
            if "".join(row).strip() and not (stated and first == 1) and not row[0].startswith("```"):
                yield first, row
    except csv.Error:
        message = f"{name}, row {number + 1}: a cell is far too long; does a quotation mark never close?"
        raise Unreadable(message) from None


def _separator(text: str) -> str:
    """The one that cuts the most lines into the same number of cells."""

    def evenness(separator: str) -> tuple[int, int]:
        lines = io.StringIO(text[:50_000], newline=None)
        rows = islice(csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t"), 60)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    best = max(_SEPARATORS, key=evenness)
    return " " if not evenness(best)[0] and evenness(" ")[1] >= 3 else best
