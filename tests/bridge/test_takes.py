import time
from contextlib import closing

import mido
import pytest
from mido import Message, MetaMessage

from bridge.sources import open_source
from bridge.takes import open_take
from scores.errors import InputError
from shared_state.messages.gestures import KeyDown, KeyUp
from tests.support.live import until


def keys(*deltas):
    return [Message("note_on", note=60 + n, velocity=70, time=delta) for n, delta in enumerate(deltas)]


def saved(path, *tracks, **options):
    mido.MidiFile(tracks=[mido.MidiTrack(track) for track in tracks], **options).save(path)
    return path


def onsets(path):
    return [gesture.time for gesture in open_take(path).gestures() if isinstance(gesture, KeyDown)]


def test_tempo_changes_count_in_one_track_or_in_another(tmp_path):
    slower, notes = MetaMessage("set_tempo", tempo=1_000_000), keys(0, 480, 480)
    assert onsets(saved(tmp_path / "0.MID", [*notes[:2], slower, notes[2]], type=0)) == [0, 0.5, 1.5]
    assert onsets(saved(tmp_path / "1.midi", [slower.copy(time=480)], notes, type=1)) == [0, 0.5, 1.5]


def test_smpte_time_takes_no_notice_of_tempo(tmp_path):
    track = [MetaMessage("set_tempo", tempo=1_000_000), *keys(0, 500, 1000)]
    assert onsets(saved(tmp_path / "film.mid", track, ticks_per_beat=-25 * 256 + 40)) == pytest.approx([0, 0.5, 1.5])


def test_keys_that_are_down_at_the_end_are_let_go(tmp_path):
    *_, last = open_take(saved(tmp_path / "cut.mid", [*keys(0), MetaMessage("end_of_track", time=960)])).gestures()
    assert last == KeyUp(time=1, pitch=60)


def test_a_take_is_replayed_on_the_shared_clock_and_never_early(tmp_path):
    arrivals, changes, origin = [], [], time.perf_counter()
    with closing(open_source(str(saved(tmp_path / "take.mid", keys(96, 96))), time.perf_counter)) as source:
        source.start(lambda batch: arrivals.extend((g, time.perf_counter()) for g in batch), changes.append, origin)
        until(lambda: changes == ["finished"])
    assert [g.time - origin for g, _ in arrivals if isinstance(g, KeyDown)] == pytest.approx([0.1, 0.2])
    assert all(arrival >= gesture.time for gesture, arrival in arrivals)


def test_a_bad_take_is_refused_with_its_name_and_cause(tmp_path):
    (tmp_path / "words.mid").write_text("la la la")
    (tmp_path / "words.txt").write_text("la la la")
    saved(tmp_path / "silent.mid", [Message("control_change")])
    saved(tmp_path / "endless.mid", keys(0, 2**27))
    causes = {"words.mid": "not a MIDI file", "words.txt": "not a take", "silent.mid": "no notes"}
    for name, cause in (causes | {"endless.mid": "longer than", "gone.mid": "no such file"}).items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            open_take(tmp_path / name)
    with pytest.raises(InputError, match="not a source"):
        open_source("keyboard", time.perf_counter)
