"""Decoding text that a spreadsheet saved in a legacy code page."""

import re
from itertools import pairwise

from flowfront.formats.files import decode
from flowfront.shop.errors import InputError

_LATIN = ("cp1252", "cp1250", "cp850", "mac_roman")
_OTHER = ["cp1251", "cp1253", "cp932", "gb18030", "big5", "cp949", "cp1255", "cp1256", "cp874"]


def decode_leniently(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed. A wrong guess garbles only names."""
    try:
        return decode(data, encoding), None
    except InputError:
        as_utf8 = data[:1_000_000].decode(errors="replace")
        damaged = as_utf8.count("\ufffd")
        if encoding or b"\0" in data or sum(not c.isascii() for c in as_utf8) > 4 * damaged:
            raise  # text that is mostly good UTF-8 is damaged, and no code page would mend it
        # Detection goes by letter statistics, which a file of numbers would drown.
        cells = dict.fromkeys(re.split(rb'[;,"\t\r\n]', data[:1_000_000]))
        words = [cell for cell in cells if not cell.isascii()][:2000] or [data[-2000:]]
        for page in _candidates(b" ".join(words)):
            try:
                return data.decode(page), page
            except UnicodeDecodeError:
                continue
        raise


def _candidates(sample: bytes) -> list[str]:
    def oddities(page: str) -> int:
        """Signs inside words and capitals after small letters betray the wrong Latin page."""
        text = sample.decode(page, errors="replace")
        signs = sum(not c.isalpha() and not c.isascii() and c not in "–—’‘“”€°…\xa0" for c in text)
        return signs + sum(a.islower() and b.isupper() for a, b in pairwise(text))

    latin = sorted(_LATIN, key=oddities)
    if not re.search(rb"[\x80-\xff]{3}", sample) and not re.search(
        rb"[\x81-\x83][\x40-\xfc]" * 2, sample
    ):
        return latin  # accented letters stand alone among plain ones; other scripts come in runs
    from charset_normalizer import from_bytes

    matches = from_bytes(b" ".join([sample] * (1 + 200 // len(sample))), cp_isolation=_OTHER)
    return [match.encoding for match in matches] + latin
