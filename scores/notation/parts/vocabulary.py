"""What the words and dynamic marks in a score ask for, in Italian, German, French and English."""

import re
from collections.abc import Iterator

from scores.notation.settings import STYLE
from scores.notation.written import Kind
from scores.text import fold_text

Meaning = tuple[Kind, float]

VELOCITIES = {"pppp": 22, "ppp": 30, "pp": 42, "p": 54, "mp": 66, "mf": 78, "f": 92, "ff": 106, "fff": 118, "ffff": 126}

# Beats a minute, near the middle of each word's range on a metronome. The first word that the text has counts.
_TEMPO_WORDS = {
    "allegro moderato": 112,
    "allegro (?:ma )?non (?:troppo|tanto)": 116,
    "allegro (?:molto|assai|vivace|con brio|di molto)|molto allegro": 144,
    "andante (?:con moto|moderato)": 88,
    "grave|larghissimo": 42,
    "largo|tres lent|sehr langsam": 48,
    "lento|lent|langsam|slow|slowly": 54,
    "adagio": 58,
    "larghetto|adagietto": 64,
    "andante|gehend": 76,
    "andantino|maestoso": 84,
    "moderato|modere|massig|moderate|moderately": 100,
    "allegretto": 108,
    "minuet|minuetto|menuet|menuetto|marcia": 116,
    "allegro|schnell|lebhaft|vite|fast|lively|quickly": 126,
    "vivace|vivo|vif|rasch": 148,
    "presto|vivacissimo": 172,
    "prestissimo": 196,
}
_TEMPO_WORD = re.compile(r"\b(?:" + "|".join(f"({words})" for words in _TEMPO_WORDS) + r")\b")
_CHANGES_OF_TEMPO: dict[str, Meaning] = {
    r"tempo (?:i|1|primo|1o|io)|(?:1er|premier) mouvement|erstes zeitmass": (Kind.FIRST_TEMPO, 0),
    r"(?:a|in|im) tempo|au mouvement|au mouvt": (Kind.A_TEMPO, 0),
    r"doppio movimento": (Kind.TEMPO_RATIO, 2),
    r"meno (?:mosso|allegro|presto|vivo)|piu (?:lento|largo|adagio)|langsamer|slower|plus lent": (
        Kind.TEMPO_RATIO,
        1 / STYLE.more_motion,
    ),
    r"piu (?:mosso|allegro|presto|vivo|moto)|schneller|faster|plus vite": (Kind.TEMPO_RATIO, STYLE.more_motion),
    r"rit|ritard\w*|riten\w*|rall|rallent\w*|allarg\w*|slentando|cedez|retenu|ralenti\w*|zuruckhaltend": (
        Kind.TEMPO_RAMP,
        STYLE.ritardando,
    ),
    r"accel\w*|stringendo|affrett\w*|pressez": (Kind.TEMPO_RAMP, STYLE.accelerando),
}
_WAYS_OF_PLAYING: dict[str, Meaning] = {
    r"cresc\w*|cres": (Kind.SWELL, 1),
    r"decresc\w*|decres|dim|dimin\w*|morendo|smorz\w*|calando|mancando|perdendo\w*": (Kind.SWELL, -1),
    r"pizz|pizzicato": (Kind.PIZZICATO, 1),
    r"arco": (Kind.PIZZICATO, 0),
    r"con sord\w*|mit dampfer|muted|(?:with|straight|cup) mute": (Kind.MUTE, 1),
    r"(?:senza|via) sord\w*|ohne dampfer|open": (Kind.MUTE, 0),
    r"sotto voce|mezza voce": (Kind.LEVEL, VELOCITIES["p"]),
}
_NOTE_VALUES = {
    **dict.fromkeys(("♩", "\U0001d15f", "\U0001d158\U0001d165", "\ue1d5", "\ueca5", "q", "quarter", "crotchet"), 1.0),
    **dict.fromkeys(("♪", "\U0001d160", "\ue1d7", "\ueca7", "e", "eighth", "quaver"), 0.5),
    **dict.fromkeys(("\U0001d15e", "\U0001d157\U0001d165", "\ue1d3", "\ueca3", "h", "half", "minim"), 2.0),
}
_TYPED_METRONOME = re.compile(rf"(?<![a-z])({'|'.join(_NOTE_VALUES)}) ?([.\ue1e7\uecb7])? ?= ?(?:ca?\.? ?)?(\d.*)")
_LONGEST_HEADING_WORDS = 8


def per_minute(text: str) -> float | None:
    """The number in "c. 60", or the middle of "60-66"."""
    found = re.search(r"(\d{1,4}(?:[.,]\d+)?)(?: ?[-–] ?(\d{1,4}))?", text)
    if not found:
        return None
    low = float(found[1].replace(",", "."))
    return (low + float(found[2] or low)) / 2 or None


def meanings(words: str) -> Iterator[Meaning]:
    text = fold_text(words)
    if tempo := _tempo(text, words.lower()):
        yield tempo
    yield from (meaning for pattern, meaning in _WAYS_OF_PLAYING.items() if re.search(rf"\b(?:{pattern})\b", text))
    yield from dynamic(re.sub(r"\b(?:sub|subito|sempre|dolce|espr\w*|cresc|dim)\b|[ .()\[\]]", "", text))


def dynamic(sign: str) -> list[Meaning]:
    """Of p, sfz, fp and the like."""
    if re.fullmatch("p+|f+|mp|mf", sign):
        return [(Kind.LEVEL, VELOCITIES[sign[:4]])]
    if sudden := re.fullmatch("s?f+z?(p{1,3})", sign):
        return [(Kind.ATTACK, VELOCITIES["f"]), (Kind.LEVEL, VELOCITIES[sudden[1]])]
    if re.fullmatch("sf+z?|f+z|rfz?|rinf", sign):
        return [(Kind.STRESS, STYLE.sforzando_velocity)]
    return [(Kind.LEVEL, VELOCITIES["mf"])] if sign == "pf" else []


def _tempo(text: str, as_typed: str) -> Meaning | None:
    if (typed := _TYPED_METRONOME.search(as_typed)) and (count := per_minute(typed[3])):
        return Kind.METRONOME, count * _NOTE_VALUES[typed[1]] * (1.5 if typed[2] else 1)
    for pattern, (kind, value) in _CHANGES_OF_TEMPO.items():
        if re.search(rf"\b(?:{pattern})\b", text):
            return kind, value ** _strength(text)
    if len(text.split()) > _LONGEST_HEADING_WORDS or re.search(
        r"\b(?:d\.? ?[cs]|da capo|attacca|segue|vib\w*)\b", text
    ):
        return None
    speeds = [list(_TEMPO_WORDS.values())[(word.lastindex or 1) - 1] for word in _TEMPO_WORD.finditer(text)]
    dance_first = len(speeds) > 1 and re.search(r"m[ie]nuet|marcia", text)
    return (Kind.TEMPO_WORD, speeds[-1 if dance_first else 0]) if speeds else None


def _strength(text: str) -> float:
    if "molto" in text:
        return 1.5
    return 0.5 if re.search(r"\b(?:poco|pochiss\w*|etwas|un peu)\b", text.replace("poco a poco", "")) else 1.0
