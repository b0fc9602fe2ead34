"""The built-in pieces: works of the music21 corpus, and the arrangements for beginners in `tunes/`."""

import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from scores.corpus import PREFIX
from scores.model import Score

TUNES_FOLDER = Path(__file__).with_name("tunes")
_COUNTS = {2: "two", 3: "three", 4: "four"}


@dataclass(frozen=True)
class RepertoireEntry:
    id: str
    """It never changes."""
    title: str
    composer: str
    players: str
    level: int
    """From 1 for a first year to 5."""
    source: str
    """A SCORE."""
    bpm: float | None = None
    """For a file with no metronome mark."""
    first_part: str | None = None
    """For a file that does not name it."""
    model_written: bool = False
    """The arrangement is, and `source` is its ABC text."""

    @property
    def work(self) -> str:
        """Its name in the corpus."""
        return "" if self.model_written else self.source.removeprefix(PREFIX)

    def edit(self, score: Score) -> Score:
        """The score with what its file leaves out."""
        if self.model_written:
            return score
        first, *others = score.parts
        parts = (replace(first, name=self.first_part or first.name), *others)
        score = replace(score, title=f"{self.composer}: {self.title}", parts=parts)
        if self.bpm is None:
            return score
        tempos = tuple(replace(tempo, bpm=tempo.bpm * self.bpm / score.tempos[0].bpm) for tempo in score.tempos)
        return replace(score, tempos=tempos, tempo_given=True)


# fmt: off
_FROM_CORPUS = (
    RepertoireEntry("bach-chorale-66", "Chorale, BWV 66 no. 6", "J. S. Bach", "four voices", 3,
                    "corpus:bach/bwv66.6"),
    RepertoireEntry("corelli-grave", "Grave, op. 3 no. 1", "Corelli", "two violins and bass", 4,
                    "corpus:corelli/opus3no1/1grave"),
    RepertoireEntry("handel-lascia", "Lascia ch’io pianga", "Handel", "voice and piano", 4,
                    "corpus:handel/rinaldo/Lascia_chio_pianga", bpm=60, first_part="Voice"),
    RepertoireEntry("mozart-k80", "Adagio from K. 80", "Mozart", "string quartet", 4,
                    "corpus:mozart/k80/movement1", bpm=56),
    RepertoireEntry("haydn-minuet", "Minuet from op. 1 no. 1", "Haydn", "string quartet", 4,
                    "corpus:haydn/opus1no1/movement2"),
    RepertoireEntry("mozart-k545", "Sonata K. 545, opening", "Mozart", "piano", 4,
                    "corpus:mozart/k545/movement1_exposition", first_part="Piano"),
    RepertoireEntry("schubert-lindenbaum", "Der Lindenbaum", "Schubert", "voice and piano", 4,
                    "corpus:schubert/Lindenbaum", bpm=66),
    RepertoireEntry("weber-concertino", "Concertino, op. 26", "Weber", "clarinet and piano", 5,
                    "corpus:weber/concertino_clarinet"),
    RepertoireEntry("joplin-maple-leaf", "Maple Leaf Rag", "Joplin", "piano", 5,
                    "corpus:joplin/maple_leaf_rag"),
)
# fmt: on


@cache
def repertoire() -> tuple[RepertoireEntry, ...]:
    """A released route loads these by their places in the list, so a new tune's file takes the next number."""
    return *_FROM_CORPUS, *map(_tune_entry, sorted(TUNES_FOLDER.glob("*.abc")))


def built_in(piece_id: str) -> RepertoireEntry | None:
    return next((entry for entry in repertoire() if entry.id == piece_id), None)


def _tune_entry(path: Path) -> RepertoireEntry:
    text = path.read_text(encoding="utf-8")
    header = dict(re.findall(r"^([TCR]:|%%ripieno-level )(.*)", text, re.MULTILINE))
    parts = f"{_COUNTS[text.count(' name=')]} parts"
    return RepertoireEntry(
        id=path.stem.partition("-")[2],
        title=header["T:"],
        composer=header["C:"],
        players=parts if header["R:"] == "tune" else f"{header['R:']} in {parts}",
        level=int(header["%%ripieno-level "]),
        source=str(path),
        model_written=True,
    )
