"""The one decoder for text in files: tables, WFDB headers, annotation lists and the fields of binary formats.

UTF-8, UTF-16 and UTF-32 show themselves. Any other text is in a code page, which has to be guessed, often from a few
words. No detector is reliable on so little, so charset-normalizer decides only where neither a familiar word nor
Western spelling does.
"""

import codecs
import re
from collections.abc import Iterable, Sequence
from itertools import groupby, islice

_WESTERN = "cp1252"
# In order of preference, which settles a tie.
_CODE_PAGES = (
    _WESTERN,
    "cp1251",  # Cyrillic
    "cp932",  # Japanese
    "gbk",  # simplified Chinese
    "cp949",  # Korean
    "cp850",  # Western, under DOS
    "cp1250",  # Central European
    "cp1253",  # Greek
    "cp950",  # traditional Chinese
)

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UTF16_PROBE_BYTES = 4096
# Starts in ASCII, has a line end, and has no control characters but as padding at its end.
_LINES_OF_TEXT = re.compile(r"(?=[ -~\t\r\n]{2})(?=.*[\r\n])[^\0-\x08\v\f\x0e-\x1f]+[\0\x1a]*", re.DOTALL)

_SAMPLE_BYTES = 1 << 16  # how much of the text a guess rests on
_SAMPLE_LINES = 2000
_LIBRARY_SAMPLE_BYTES = 2000  # the library reads up to 2560 bytes whole, and only pieces of more
_LIBRARY_LEAST_BYTES = 200  # it skips most of its tests on a few words, so those are repeated to this length
_MOST_CHAOS = 0.2  # the library's own limit for its measure of garbled text
_LEAST_FOREIGN_CHARACTERS = 4  # fewer are as likely a Western oddity as a word in another script

# Python's "surrogateescape" keeps a byte that it cannot decode as U+DC00 plus its value.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Windows-1252 leaves five bytes undefined, which keep their meaning in Latin-1.
_WESTERN_CHARACTERS = "".join(bytes([byte]).decode(_WESTERN, "ignore") or chr(byte) for byte in range(256))

# Units, and the words for time, ECG, rate and unit. The right code page turns bytes into these.
_FAMILIAR_WORDS = re.compile(
    r"(?<![^\W_])[µμ][Vs]\b|(?<![^\W\d_])°[CF]\b|\bмк?[Вс]\b|(?i:время|экг|частота)|时间|時間|時刻|心电|心電|单位|単位|시간"
)
# ASCII letters and all beyond ASCII. Written as a range, that would take milliseconds to compile.
_WORD = re.compile(r"[^\0-@\[-`{-\x7f]+")
_WESTERN_ALPHABETS = (
    "äöüßéèàç",  # German, with what it borrows from French
    "åäöæøéüšžõ",  # the Nordic languages and Estonian
    "àâæçéèêëîïôœùûüÿ",  # French and Dutch
    "áéíóúüñ",  # Spanish and Irish
    "áàâãçéêíóôõú",  # Portuguese
    "àçèéìíïòóùú",  # Italian and Catalan
    "áðéíóúýþæöø",  # Icelandic and Faroese
)
_SIGNS_WITHIN_WORDS = "’‘´–—…·•×÷±°ºªµ²™®©«»“”„\xa0\xad"


def narrow_to_utf8(content: bytes, errors: str = "strict") -> bytes:
    """Turn UTF-16 and UTF-32 into UTF-8, and remove any byte-order mark. Other text is left as it is.

    ``errors`` is as for ``bytes.decode``.
    """
    if encoding := _wide_encoding(content):
        content = content.decode(encoding, errors).encode("utf-8", errors)
    return content.removeprefix(codecs.BOM_UTF8)


def recode_to_utf8(content: bytes, notes: list[str]) -> bytes:
    """Turn a whole file from its code page into UTF-8, and add to ``notes`` which one that was taken to be.

    ASCII and UTF-8 are returned as they are, even if the file was cut within its last letter.
    """
    if content.isascii() or _is_start_of_utf8(content):
        return content
    return decode_code_page(content, notes).encode()


def decode_code_page(content: bytes, notes: list[str], strict: bool = False) -> str:
    """Decode a whole file that is not valid UTF-8, and add to ``notes`` which code page it was taken to be in.

    With ``strict``, a byte that this code page lacks raises ``UnicodeDecodeError``.
    """
    lines = _lines_beyond_ascii(content)
    if _is_mostly_utf8(b"\n".join(lines)):
        notes.append("Some bytes are not UTF-8, and were read as code page 1252.")
        return _decode_damaged_utf8(content)
    code_page = _guess_code_page(lines)
    notes.append(_code_page_note(code_page))
    return content.decode(code_page, "strict" if strict else "replace")


def decode_texts(texts: Sequence[bytes], notes: list[str] | None = None) -> list[str]:
    """Decode the lines, fields or remarks of one file, each of which may be in UTF-8 or in the file's code page.

    So a comment that was added in a code page does not garble a µV in UTF-8. A code page other than Windows-1252 is
    named in ``notes``.
    """
    decoded = [_as_utf8(text) for text in texts]
    others = [text for text, utf8 in zip(texts, decoded, strict=True) if utf8 is None]
    code_page = _guess_code_page(others) if others else _WESTERN
    if notes is not None and code_page != _WESTERN:
        notes.append(_code_page_note(code_page))
    return [_decode(text, code_page) if utf8 is None else utf8 for text, utf8 in zip(texts, decoded, strict=True)]


def decode_fields(fields: Iterable[bytes], notes: list[str] | None = None) -> list[str]:
    """Decode the fixed-width fields of one file as ``decode_texts`` does, each without its padding and on one line."""
    texts = decode_texts([field.partition(b"\0")[0] for field in fields], notes)
    return [" ".join(text.split()) for text in texts]


def _wide_encoding(content: bytes) -> str | None:
    """The name of the encoding, if it is UTF-16 or UTF-32."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:_UTF16_PROBE_BYTES]
    if b"\0" not in start:
        return None
    even = start[0::2]
    odd = start[1::2]
    for encoding, high_bytes, low_bytes in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        # The high byte of a figure or a Latin letter is zero.
        mostly_latin = high_bytes.count(0) > 0.8 * len(high_bytes) and low_bytes.count(0) < 0.02 * len(low_bytes)
        if mostly_latin or _LINES_OF_TEXT.fullmatch(start.decode(encoding, "ignore")):
            return encoding
    return None


def _is_start_of_utf8(content: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        return False
    return True


def _as_utf8(text: bytes) -> str | None:
    """The text if it is UTF-8, even with a letter cut at the end of its field, and otherwise None."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return _decode_damaged_utf8(text) if _is_mostly_utf8(text) else None


def _is_mostly_utf8(sample: bytes) -> bool:
    """Whether this is UTF-8 with a few stray bytes. Text in a code page is valid UTF-8 only here and there."""
    text = sample[:_SAMPLE_BYTES].decode("utf-8", "surrogateescape")
    stray = len(_STRAY_BYTE.findall(text))
    valid = _count_beyond_ascii(text) - stray
    return valid > 3 * stray or re.search("[µμ][Vs]", text) is not None


def _decode_damaged_utf8(content: bytes) -> str:
    """Decode UTF-8, taking any stray byte for Windows-1252."""
    text = content.decode("utf-8", "surrogateescape")
    return _STRAY_BYTE.sub(lambda stray: _WESTERN_CHARACTERS[ord(stray[0]) - 0xDC00], text)


def _decode(text: bytes, code_page: str) -> str:
    if code_page == _WESTERN:
        return text.decode("latin-1").translate(_WESTERN_CHARACTERS)
    return text.decode(code_page, "replace")


def _code_page_note(code_page: str) -> str:
    return f"The text is not UTF-8, and was read as code page {code_page.removeprefix('cp')}."


def _count_beyond_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))


def _lines_beyond_ascii(content: bytes) -> list[bytes]:
    """The first lines that are not plain ASCII. Only they say anything about the encoding."""
    lines: list[bytes] = []
    position = 0
    size = 0
    while size < _SAMPLE_BYTES and len(lines) < _SAMPLE_LINES:
        block = content[position : position + _SAMPLE_BYTES]
        if not block:
            break
        if position + len(block) < len(content):
            whole_lines = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
            block = block[:whole_lines] or block
        position += len(block)
        if not block.isascii():
            found = [line for line in block.splitlines() if not line.isascii()]
            lines += found
            size += sum(map(len, found))
    return lines


def _guess_code_page(lines: Sequence[bytes]) -> str:
    """Choose by familiar words, then by Western spelling, and then by the library's measures."""
    sample = b"\n".join(islice(dict.fromkeys(lines), _SAMPLE_LINES))[:_SAMPLE_BYTES]
    counts = {code_page: _count_familiar_words(sample, code_page) for code_page in _CODE_PAGES}
    most = max(counts.values())
    candidates = [code_page for code_page in _CODE_PAGES if counts[code_page] == most]
    if _WESTERN not in candidates:
        return candidates[0]
    words = [word for word in set(_WORD.findall(_decode(sample, _WESTERN))) if not word.isascii()]
    if _are_mostly_western(words):
        return _WESTERN
    if any(map(_has_sign_amid_letters, words)):
        candidates.remove(_WESTERN)  # the library hardly minds these signs
    return _most_readable(sample, candidates) or _WESTERN


def _count_familiar_words(sample: bytes, code_page: str) -> int:
    if code_page == "cp1253":
        # Its μ is the м of Windows-1251, so that "мV", for millivolts, would pass for "μV".
        code_page = _WESTERN
    return len(_FAMILIAR_WORDS.findall(sample.decode(code_page, "replace")))


def _are_mostly_western(words: list[str]) -> bool:
    """Whether words that were read as Windows-1252 may be right: most accents and signs are in likely ones."""
    total = sum(map(_count_beyond_ascii, words))
    foreign = sum(_count_beyond_ascii(word) for word in words if not _is_western_word(word))
    return foreign < _LEAST_FOREIGN_CHARACTERS or foreign <= total / 2


def _is_western_word(word: str) -> bool:
    """Other code pages give signs amid the letters, as in "b³¹d", or a jumble of accents, as in "ïàöèåíò"."""
    if _has_sign_amid_letters(word):
        return False
    letters = [character for character in word if character.isalpha() and character not in _SIGNS_WITHIN_WORDS]
    accented = [letter.lower() for letter in letters if not letter.isascii()]
    if len(accented) < len(letters) / 2:
        return True
    return any(set(accented) <= set(alphabet) for alphabet in _WESTERN_ALPHABETS)


def _has_sign_amid_letters(word: str) -> bool:
    """Whether a sign that Western writing never puts there stands between two letters."""
    are_letters = [character.isalpha() for character in word if character not in _SIGNS_WITHIN_WORDS]
    letter_runs = sum(is_letter for is_letter, _ in groupby(are_letters))
    return letter_runs > 1


def _most_readable(sample: bytes, candidates: list[str]) -> str | None:
    """The code page that charset-normalizer finds least garbled and most like a language, if any will do."""
    from charset_normalizer import from_bytes

    # Figures and separators would count as garble. No code page here has them within a character.
    words = list(dict.fromkeys(re.findall(rb"[@-\xff]+", sample)))
    text = b" ".join(word for word in words if not word.isascii())
    if len(text) > _LIBRARY_SAMPLE_BYTES:
        text = text[:_LIBRARY_SAMPLE_BYTES].rsplit(b" ", 1)[0]
    text = b" ".join([text] * (_LIBRARY_LEAST_BYTES // len(text) + 1))
    scores = {}
    # One at a time: given several, the library stops at the first East Asian one that fits.
    for code_page in candidates:
        matches = from_bytes(text, cp_isolation=[code_page], threshold=_MOST_CHAOS, preemptive_behaviour=False)
        if (match := matches.best()) is not None:
            scores[code_page] = match.coherence - match.chaos
    return max(scores, key=scores.__getitem__, default=None)
