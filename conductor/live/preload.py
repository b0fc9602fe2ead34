"""Imported once by the fork server, so that each child starts at once and shares these pages with all the others."""

import gc

import agents.following.audio.follower
import agents.following.midi.follower
import agents.following.tap  # noqa: F401
import conductor.live.processes.agent
import conductor.live.processes.player
import conductor.live.processes.stage  # noqa: F401

gc.freeze()  # a collection writes to every object that it visits, which would give each child a copy
