"""Users' text, made fit to compare or to show, and numbers put into words."""

import re
import unicodedata


def fold_text(text: str) -> str:
    """Without letter case or the accents of European alphabets."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare).casefold()


def printable(text: str) -> str:
    """With a space for each control character, and for each byte of a file's name that is no letter."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def minutes_and_seconds(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))
