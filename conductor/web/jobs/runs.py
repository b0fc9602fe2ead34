"""Work on what has been played: reports, plans, playing back, and recordings from home."""

from dataclasses import replace
from pathlib import Path

from bridge.recording.files import FramesFile
from bridge.recording.formats import FRAMES_SUFFIX, RecordingLabel
from bridge.takes import open_take
from conductor.runtime.attempts import WrittenReport, library_score, write_report
from conductor.runtime.piece import interpretation_of, score_of
from conductor.web.jobs.pieces import with_plan
from practice.playback import Excerpt, Playback, take_with_orchestra, written_part
from practice.rehearsal import learn
from practice.rehearsal.plan import parse_plan, plan_text
from practice.store.database import Store
from practice.store.runs import SOUND_SUFFIX, Attempt
from practice.verdict import Verdict
from scores.errors import naming
from scores.limits import check_length
from scores.pupil_instruments import pupil_instrument
from shared_state.messages.base import Message, Seconds
from shared_state.messages.directions import Options, Source
from shared_state.messages.requests import KeptAs, Piece

LONGEST_RECORDING_SECONDS = 20 * 60


class ExcerptStart(Message):
    """A written bar, or the `next_seconds` of the excerpt before. With neither, the beginning."""

    bar: int | None = None
    seconds: Seconds | None = None


def report_on(piece: Piece, attempt: Attempt) -> WrittenReport:
    return write_report(score_of(piece), piece.source, attempt, interpretation_of(piece).landmarks)


def remember(piece: Piece, attempt: Attempt, before: str | None) -> tuple[Piece, str, int]:
    """Add a take to a plan. Returns the piece as it is now to be played, the new plan, and how many takes it holds."""
    score = score_of(piece)
    earlier = parse_plan(before.encode(), score) if before else None
    take = replace(open_take(attempt.take), path=Path(f"run {len(earlier.takes) + 1 if earlier else 1}"))
    plan = learn(score.merged(attempt.parts), attempt.parts[0], [take], earlier)
    return with_plan(piece, plan_text(plan)), plan_text(plan), len(plan.takes)


def hear_part(
    piece: Piece, parts: tuple[int, ...], options: Options, instrument: str, start: ExcerptStart, soundfont: Path | None
) -> Excerpt:
    playback = written_part(
        score_of(piece), parts, options.tempo_scale, options.transpose_semitones, pupil_instrument(instrument)
    )
    return _excerpt(playback, start, soundfont)


def hear_take(
    store: Store, piece: Piece | KeptAs, attempt: Attempt, verdict: Verdict, start: ExcerptStart, soundfont: Path | None
) -> Excerpt:
    score = score_of(piece) if isinstance(piece, Piece) else library_score(store, piece)
    return _excerpt(take_with_orchestra(score, attempt, verdict), start, soundfont)


def split_recording(upload: Path, stem: Path) -> tuple[Source, Path, Path | None]:
    """An uploaded take as a run's files: its kind, the take that is kept, and the sound apart from it."""
    from bridge.audio.files import is_audio, open_audio, writing_sound

    take = open_take(upload)
    with naming(upload):
        check_length(take.seconds, LONGEST_RECORDING_SECONDS)
    if not is_audio(upload):
        return take.source, upload.replace(stem.with_suffix(FRAMES_SUFFIX if take.source == "mic" else ".mid")), None
    frames, audio = FramesFile(stem.with_suffix(FRAMES_SUFFIX), 0.0, RecordingLabel()), open_audio(upload)
    for frame in take.gestures():
        frames.add(frame)
    frames.save()
    peak = max(1.0, *(float(abs(block).max()) for block in audio.blocks()))
    with writing_sound(stem.with_suffix(SOUND_SUFFIX), audio.rate, 1, "PCM_16") as flac:
        for block in audio.blocks():
            flac.write(block / peak)
    return "mic", frames.path, stem.with_suffix(SOUND_SUFFIX)


def _excerpt(playback: Playback, start: ExcerptStart, soundfont: Path | None) -> Excerpt:
    return playback.excerpt(playback.start_of(start.bar) if start.seconds is None else start.seconds, soundfont)
