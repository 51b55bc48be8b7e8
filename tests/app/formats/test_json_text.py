import gzip
import json

import pytest

from app.formats import json_text
from app.formats.json_text import MalformedJson, TooLarge, decode

DOCUMENT = {"station": "北京南", "km": 1.5, "tracks": [1, None, True]}
TEXT = json.dumps(DOCUMENT, ensure_ascii=False, indent=1).replace("\n", "\r\n")


@pytest.mark.parametrize("wrap", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_unicode_encoding_reads_alike(encoding, wrap):
    assert decode(wrap(TEXT.encode(encoding))) == DOCUMENT


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b" \n", "empty"),
        (b'{"a": 1,\n "a": 2}', 'Line 2, .*key "a" appears twice'),
        (b'{\n"km": NaN}', "Line 2, column 7.*NaN"),
        (b"[-Infinity]", "Infinity are not"),
        (b"[" * 100_000, "Line 1, .*nested too deeply"),
        (b'["\\ud800"]', "surrogate"),
        (b"[1,\n2,\n]", "Line 3, .*comma"),
        (b'{"a": 1 // one\n}', "no comments"),
        (b"{'a': 1}", "double quotes"),
        (b'{"a": True}', "lower case"),
        (b'{"a": [1, 2', "cut short"),
        (b"{}\n{}", "Line 2, .*more text follows"),
        (b'["C:\\data"]', "backslash"),
        ('{"北京": x}'.encode(), "column 8,"),
        (TEXT.encode("gbk"), "Line 2: .*not valid UTF-8"),
        (gzip.compress(b"[1, 2, 3]")[:-9], "gzip data is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_json_is_refused_with_its_place_and_cause(data, said):
    with pytest.raises(MalformedJson, match=said):
        decode(data)


def test_a_refusal_carries_no_terminal_escapes():
    with pytest.raises(MalformedJson) as refusal:
        decode(b'{"\\u001b[2J": 1, "\\u001b[2J": \x1b[2J}')
    assert str(refusal.value).isprintable()


def test_the_size_limit_holds_after_unpacking(monkeypatch):
    monkeypatch.setattr(json_text, "MAX_BYTES", 1000)
    assert decode(gzip.compress(b"1".ljust(1000))) == 1
    with pytest.raises(TooLarge):
        decode(gzip.compress(b"1".ljust(1001)))
