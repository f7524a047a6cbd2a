"""Decoding text that a spreadsheet saved in a legacy code page, or asking which one it was.

Detectors need whole sentences, and a sheet has a few names. So each page is scored here by how
likely its reading is as words of one language, and it must beat the others clearly.
"""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from flowfront.formats import lexicon
from flowfront.formats.files import decode
from flowfront.formats.questions import Question, Unclear, answer
from flowfront.shop.errors import InputError

# Scores are natural logarithms of chances.
_CLEARLY = 4.0
_ODD = -12.0  # for each byte of a character that the language does not have
_KNOWN_WORD = 8.0
_MIXED_WORD = -6.0
_SIGNS = "–—’‘“”„«»€£°…·×±²³µ§№®\xa0"

# A language's own letters, with where they can stand if that tells it from its neighbours.
_LATIN = {
    "cp1252": (
        "[äöüßé]",
        r"[éàâçêëîïôûœ]|è(?=[^\Waeiou]{1,2}e|s?\b)|ù\b",
        r"[áéíóúüºª]|(?<=[aeiouáéíóú])ñ(?=[aeiouáéíóú])",
        r"[àèéìòù]\b",
        r"[áâàçéêíóôúºª]|ã(?=[oes]|\b)|õ(?=e)",
        r"[åäöé]",
        r"[åæé]|ø(?![aiuáí])",
    ),
    "cp1250": ("[ąćęłńóśźż]", "[áčďéěíňóřšťúůýžäľô]", "[áéíóöőúüű]", "[ăâîşţ]", "[čćđšž]"),
    "cp1254": ("[çğıöşüâ]|i\u0307",),
    "cp1257": ("[ąčęėįšųūž]", "[āčēģīķļņšūž]"),
}
_LATIN |= {"cp850": _LATIN["cp1252"], "mac_roman": _LATIN["cp1252"]}
_RUSSIAN = "оеаинтсрвлкмдпуяызьбгчйіхжшюцщэфїєъё"
_ALPHABETS = {  # the commonest letters first
    "cp1251": _RUSSIAN,
    "cp866": _RUSSIAN,
    "koi8_r": _RUSSIAN,
    "cp1253": "αοτενιρσπκμηυλςίόάέγήδωύχθφώβξζψ",
    "cp1255": "יוהלמארתבשנעדקחפכםסגטןצזךףץ",
    "cp1256": "اليمونرتبةعدسفهكقأحجشطصىخإضزذثئغءظآؤ",
    "cp874": "านรอกเงม่ยลวั้ีดทสติะปบคหแพขจใไชืุ็ูโำึถผศ์ซธณษญภฟฉฐฝฮฤ",
}
# For each page: the bytes of its common characters, and how many those are.
_WIDE = {
    "gb18030": ((rb"[\xb0-\xd7][\xa1-\xfe]", 3755), (rb"[\xd8-\xf7][\xa1-\xfe]", 300_000)),
    "cp949": ((rb"[\xb0-\xc8][\xa1-\xfe]", 2350),),
    "big5": ((rb"[\xa4-\xc6].", 5401),),
    "cp932": ((rb"[\x82\x83].|\x81\x5b", 300), (rb"[\x88-\x98].", 2965), (rb"[\xa6-\xdf]", 1000)),
    "euc_jp": ((rb"[\xa4\xa5].|\xa1\xbc", 300), (rb"[\xb0-\xcf].", 2965)),
}
_RARE = {"cp850": 1, "mac_roman": 1, "cp1257": 2, "koi8_r": 3, "cp866": 3, "euc_jp": 5}


class _Reading(NamedTuple):
    score: float
    page: str
    words: tuple[str, ...]


def decode_leniently(data: bytes, encoding: str | None, where: str) -> tuple[str, str | None]:
    """The text, and the code page if it was told from the text."""
    try:
        return decode(data, encoding), None
    except InputError:
        as_utf8 = data[:1_000_000].decode(errors="replace")
        damaged = as_utf8.count("\ufffd")
        if encoding or b"\0" in data or sum(not c.isascii() for c in as_utf8) > 4 * damaged:
            raise  # text that is mostly good UTF-8 is damaged, and no code page would mend it
        readings = sorted(_readings(data), key=lambda reading: -reading.score)
        if not readings:
            raise
    best, distinct = readings[0], {r.words: r for r in reversed(readings)}
    rivals = [r for r in readings[1:] if distinct[r.words] is r and r.score > best.score - _CLEARLY]
    if best.page == "cp1252":  # the commonest by far, so only a better Latin reading unseats it
        rivals = [rival for rival in rivals if rival.page not in _LATIN]
    if rivals:
        answers = [answer(", ".join(r.words[:4]), encoding=r.page) for r in (best, *rivals[:4])]
        text = f"{where}: the text does not show its code page. Which names are right?"
        raise Unclear(Question(text, answers, "encoding"))
    return data.decode(best.page), best.page


def _readings(data: bytes) -> Iterator[_Reading]:
    first = re.search(rb"[\x80-\xff]", data)
    begin = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    cells = dict.fromkeys(re.split(rb'[;,"\t\r\n]', data[begin : begin + 200_000]))
    sample = b" ".join([cell for cell in cells if not cell.isascii()][:300])
    models: dict[str, Callable[[str, str], float]] = {
        **dict.fromkeys(_LATIN, _as_latin),
        **dict.fromkeys(_ALPHABETS, _as_alphabet),
        **dict.fromkeys(_WIDE, _as_wide),
    }
    for page, model in models.items():
        try:
            data.decode(page)
        except UnicodeDecodeError:
            continue
        found = sample.decode(page, errors="replace").split(" ")
        own = tuple(dict.fromkeys(word for word in found if not word.isascii()))
        known = sum(_KNOWN_WORD for word in own if word.isalpha() and lexicon.is_known(word))
        score = model(" ".join(own), page) + known - _RARE.get(page, 0)
        yield _Reading(score + (page == "cp1252"), page, own)


def _sign(text: str, i: int) -> float:
    """Signs stand beside words, and only an apostrophe or a dash within one."""
    inside = i > 0 and text[i - 1].isalpha() and text[i + 1 : i + 2].isalpha()
    return -4.0 if text[i] in ("’–\xa0" if inside else _SIGNS) else _ODD


def _odd_capitals(text: str) -> float:
    pairs = zip(text, text[1:], text[2:] + " ", strict=False)
    return _MIXED_WORD * sum(
        b.isupper() and (a.islower() or (a.isupper() and c.islower())) and not (a + b + c).isascii()
        for a, b, c in pairs
    )


def _as_latin(text: str, page: str) -> float:
    lower = text.replace("İ", "ı").lower()

    def score(word: str, language: str) -> float:
        own = {found.start() for found in re.finditer(language, word)}
        return sum(-2.5 if i in own else _sign(word, i) for i, c in enumerate(word) if c > "\x7f")

    def in_one_language(language: str) -> float:
        """Customers' names may come from anywhere, so a word in another one costs little."""
        return sum(max(own[language], max(own.values()) - 2) for own in by_word)

    by_word = [{own: score(word, own) for own in _LATIN[page]} for word in lower.split(" ")]
    # Accented letters stand among plain ones, where other scripts come in runs.
    runs = sum(len(run) - 1 for run in re.findall(r"[^\x00-\x7f]+", text))
    return max(map(in_one_language, _LATIN[page])) - 1.5 * runs + _odd_capitals(text)


def _as_alphabet(text: str, page: str) -> float:
    letters, lower = _ALPHABETS[page], text.replace("İ", "ı").lower()
    spread = len(letters) / 3.5
    score = sum(
        -math.log(spread) - letters.index(c) / spread if c in letters else _sign(lower, i)
        for i, c in enumerate(lower)
        if c > "\x7f"
    )
    score += _MIXED_WORD * len(re.findall(f"(?=[a-z][{letters}]|[{letters}][a-z])", lower))
    score += _MIXED_WORD * len(re.findall(r"[ςםןךףץة]\w|\b[ьыъςั่้ีิ็ืึุู์ะาำ]", lower))
    return score + _odd_capitals(text)


def _as_wide(text: str, page: str) -> float:
    mixed = len(re.findall(r"[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", text))
    return _MIXED_WORD * mixed + sum(map(partial(_wide_character, page=page), text))


def _wide_character(character: str, page: str) -> float:
    if character.isascii():
        return 0.0
    if character in "（）、。，：・\u3000":
        return -5.0
    code = character.encode(page, errors="replace")
    for pattern, count in _WIDE[page]:
        if re.fullmatch(pattern, code, re.DOTALL):
            return -math.log(count) + 1.5  # in use, a few of them are far commoner than the rest
    return _ODD * 2
