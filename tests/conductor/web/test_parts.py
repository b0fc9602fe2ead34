"""The page's parts that need no server."""

import time
from contextlib import closing
from dataclasses import replace

import pytest

from bridge.recording.runs import RunSplitter
from bridge.takes import open_take
from conductor.runtime.attempts import recording_for_reports, reportable_takes
from conductor.runtime.piece import score_of as unpacked
from conductor.runtime.site import plan_site
from conductor.web.clients import MOST_BACKLOG, SLOW_BACKLOG, WebClient, WebClients
from conductor.web.jobs.pieces import read_unkept
from conductor.web.protocol import Hello, long_rests
from scores.corpus import corpus_path
from scores.errors import InputError
from scores.repertoire import repertoire
from shared_state.bus.table import Table
from shared_state.messages.commands import Refusal
from shared_state.messages.directions import Directions, Player
from shared_state.messages.gestures import KeyDown, Played
from shared_state.messages.heard import Heard
from shared_state.messages.requests import ScoreOptions
from shared_state.network.admission import AccessRole, Sender
from tests.support.music import line, score_of
from tests.support.notation import CLOSE, musicxml


def hello(key):
    return Hello(kind="hello", key=key, secret="0" * 32)


def test_the_page_is_closed_to_the_network_and_its_ticket_opens_it_once():
    with closing(plan_site(None)) as site:
        assert site.desk_socket.getsockname()[0] == "127.0.0.1" and site.class_url is None
        clients = WebClients(site, Table())
        assert clients.admit(hello(site.ticket)).is_teacher
        with pytest.raises(Refusal):
            clients.admit(hello(site.ticket))
        with pytest.raises(Refusal):
            WebClients(replace(site, ticket_expiry=time.time() - 1), Table()).admit(hello(site.ticket))


def test_a_browser_that_does_not_read_costs_no_memory():
    client = WebClient(Sender("web-1", AccessRole.PUPIL))
    for _ in range(1000):
        client.send("status", droppable=True)
    assert client.outbox.qsize() == SLOW_BACKLOG + 1 and not client.is_dismissed
    for _ in range(1000):
        client.send("directions")
    assert client.outbox.qsize() <= MOST_BACKLOG + 2 and client.is_dismissed


def test_a_report_is_on_the_notes_that_started_the_run_and_not_the_tuning_before(tmp_path):
    runs = RunSplitter(tmp_path, score_of(line([60] * 4), line([48] * 4)), recording_for_reports())
    players = anna, ben = Player(id="anna", part=1), Player(id="../ben", part=2)

    def play(player, time):
        who = {"part": player.part, "player": player.id}
        runs.receive(Played(**who, gestures=(KeyDown(time=time, pitch=60, velocity=80),)), time)
        note = {"place_quarters": 0, "pitch": 60, "written_pitch": 60, "velocity": 80, "shift_semitones": 0}
        runs.receive(Heard(**who, **note, time=time, onset_time=time, move="step", verdict="right", confidence=1), time)

    runs.receive(Directions(players=players), 80)
    play(anna, 90)
    play(anna, 100)
    runs.receive(Directions(players=players, state="playing"), 100.1)
    for second in (101, 102, 103):
        play(anna, second)
    play(ben, 103)
    runs.receive(Directions(players=players, state="ended"), 104)
    runs.save(106)
    [take] = reportable_takes(runs.saved[0])
    assert take.player == anna
    assert [key.time for key in open_take(take.path).gestures() if isinstance(key, KeyDown)] == [1, 2, 3, 4]


def test_only_rests_of_about_a_bar_are_counted():
    score = score_of(line([None] * 4 + [60, None, 62] + [None] * 5 + [64]), line([48] * 20))
    assert long_rests(score, score.part(1)) == [(0, 4), (7, 12), (13, 20)]


def test_the_short_list_is_in_the_corpus():
    assert all(corpus_path(entry.work).is_file() for entry in repertoire() if entry.work)


def test_the_desk_chooses_repeats_and_movement(tmp_path):
    path = tmp_path / "upload.musicxml"
    path.write_text(musicxml([f"C4:4 {CLOSE}", "D4:4"]), encoding="utf-8")
    for query, bars in [({}, [1, 1, 2]), ({"repeats": "none", "movement": "1"}, [1, 2])]:
        piece = read_unkept(path, ScoreOptions.model_validate(query), "Study")
        assert [bar.number for bar in unpacked(piece).bars] == bars
    with pytest.raises(InputError, match="movement"):
        read_unkept(path, ScoreOptions(movement=2), "Study")
