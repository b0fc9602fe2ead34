"""A followed player as plain MIDI: the score's pitches, with the key as pitch bend (after Watanabe et al.)."""

from shared_state.messages.heard import Heard
from shared_state.messages.sounds import NoteOff, NoteOn, Sound

LONGEST_NOTE_SECONDS = 20.0  # should the release never come


class Relay:
    """Sounds a note for each that is heard, until the player moves on or falls silent. Extra notes are left out."""

    def __init__(self) -> None:
        self._sounding: list[NoteOn] = []

    def hear(self, heard: Heard) -> list[Sound]:
        if heard.written_pitch is None:
            return []
        same_onset = heard.move == "stay" and heard.verdict != "ornament"
        if same_onset and any(note.pitch == heard.written_pitch and not note.decorative for note in self._sounding):
            return []
        sounds = self._release(heard.time, only_decorative=heard.move == "stay", pitch=heard.written_pitch)
        note = NoteOn(
            part=heard.part,
            player=heard.player,
            time=heard.time,
            until=heard.time + LONGEST_NOTE_SECONDS,
            pitch=heard.written_pitch,
            velocity=max(1, heard.velocity),
            bend_semitones=heard.shift_semitones,
            place_quarters=heard.place_quarters,
            decorative=heard.verdict == "ornament",
        )
        self._sounding.append(note)
        return [*sounds, note]

    def fall_silent(self, time: float) -> list[Sound]:
        return self._release(time, only_decorative=False)

    def _release(self, time: float, only_decorative: bool, pitch: int | None = None) -> list[Sound]:
        ended = [note for note in self._sounding if not only_decorative or note.decorative or note.pitch == pitch]
        self._sounding = [note for note in self._sounding if note not in ended]
        return [NoteOff(part=n.part, player=n.player, time=max(time, n.time), pitch=n.pitch) for n in ended]
