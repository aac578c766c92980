"""Text that is not Unicode: which of Windows' code pages it is most likely in, and saying that it is a guess.

A few bone names are too little for the statistics of whole languages. So each code page is scored by how
ordinary the letters come out: -log P = the sum over characters of log(size of the character's class).
"""

import logging
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from second_skin.errors import SecondSkinError

_LANGUAGES = {
    "cp1252": "Western European",
    "cp1251": "Cyrillic",
    "cp932": "Japanese",
    "cp949": "Korean",
    "gbk": "Simplified Chinese",
    "cp950": "Traditional Chinese",
}
# The codes of the characters in daily use, which each standard keeps together, and how many they are.
_COMMON = {
    "cp932": ((0x824F, 0x8396, 230), (0x815B, 0x815B, 230), (0x889F, 0x9872, 2965)),
    "cp949": ((0xB0A1, 0xC8FE, 2350),),
    "gbk": ((0xB0A1, 0xD7F9, 3755),),
    "cp950": ((0xA440, 0xC67E, 5401),),
}
_EUC = ("cp949", "gbk")  # whose common characters have both bytes from 0xA1
_LETTER, _RARE = math.log(64), math.log(1e6)
_WORD = re.compile(rb"[\x40-\x7e\x80-\xff]+")
_SAMPLE = 200  # words, and bytes of each

_log = logging.getLogger("second_skin")


@dataclass(frozen=True)
class Decoded:
    text: str
    code_page: str = ""  # the guess; empty for Unicode

    def report(self, names: Iterable[str], source: object) -> None:
        """Warns if any of these names, which were read from the text, rests on the guess."""
        guessed = [name for name in names if not name.isascii()]
        if self.code_page and guessed:
            _log.warning(
                "%s: not UTF-8, so its names were taken to be %s (%s), such as '%s'. If that is wrong, save "
                "it as UTF-8 or use English letters.",
                source, _LANGUAGES[self.code_page], self.code_page, guessed[0][:40],
            )  # fmt: skip

    def require_unicode(self, source: object) -> str:
        """The text, for a file whose names must match others letter for letter."""
        if self.code_page:
            line = next(n for n, text in enumerate(self.text.split("\n"), 1) if not text.isascii())
            raise SecondSkinError(f"{source}, line {line}: not UTF-8. Save the file as UTF-8.")
        return self.text


def decode_bytes(data: bytes) -> Decoded:
    """As UTF-8 if it is that, and otherwise in the likeliest code page."""
    try:
        return Decoded(data.decode())
    except UnicodeDecodeError:
        lines = (line for line in data.splitlines() if not line.isascii())
    words = list(
        islice((word for line in lines for word in _WORD.findall(line) if not word.isascii()), _SAMPLE)
    )
    page = min(_LANGUAGES, key=lambda page: sum(_cost(word, page) for word in words))
    return Decoded(data.decode(page, errors="replace"), page)


def decode_names(names: Sequence[bytes], source: object) -> list[str]:
    """The labels of a binary file, which share one code page. A guess is warned of."""
    decoded = decode_bytes(b"\n".join(name.replace(b"\n", b" ") for name in names))
    labels = decoded.text.split("\n")[: len(names)]
    decoded.report(labels, source)
    return labels


def _cost(word: bytes, page: str) -> float:
    text = word[:_SAMPLE].decode(page, errors="replace")
    pairs = zip(f" {text}", text, f"{text[1:]} ", strict=False)
    return sum(_character_cost(*each, page) for each in pairs)


def _character_cost(before: str, character: str, after: str, page: str) -> float:
    if character.isascii():
        return _LETTER
    if character == "\ufffd":  # one byte, as of a label that was cut inside a letter
        return _RARE
    if page in _COMMON:
        code = int.from_bytes(character.encode(page, errors="replace"), "big")
        sizes = [size for first, last, size in _COMMON[page] if first <= code <= last]
        # Both of its bytes pay for one that is rare.
        return math.log(sizes[0]) if sizes and (page not in _EUC or code & 0xFF > 0xA0) else 2 * _RARE
    beside = [each for each in (before, after) if each.isalpha()]
    if page == "cp1251":
        is_usual = "\u0410" <= character <= "\u044f" and not any(each.isascii() for each in beside)
    else:
        is_usual = character.isalpha() and any(each.isascii() for each in beside)
    # Half of an alphabet's letters are of the other case, and a word keeps to one after its first.
    keeps_case = not (before.islower() and character.isupper())
    return _LETTER - math.log(2) if is_usual and keeps_case else _RARE
