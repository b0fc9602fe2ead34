"""From frames to a belief about the player's place: the beam, and all that gives it new hypotheses.

Every second frame revises the beam. New hypotheses come from the cue or the ensemble's place, as readily as the part is
doubted, and from the `PlaceSearch`. These are learnt on the way, each as a running mean: how strongly the
neighbours reach the microphone, how loosely the player pitches, whether their notes die away, and how much the
spectrum rises at an onset and within a held note.
"""

from collections.abc import Iterable
from math import exp, inf, log

import numpy as np

from agents.following.audio.beam import AudioBeam, AudioHypothesis, Line, Moment
from agents.following.audio.contour import Contour
from agents.following.audio.search import PlaceSearch, pitch_classes
from agents.following.audio.settings import AudioSettings
from agents.following.audio.spectrum import OCTAVE_BINS, Floats, Salience, SalienceMeter, is_one_note, levels_of
from agents.following.audio.templates import Templates
from agents.following.routes import Routes
from scores.units import fold_octave
from shared_state.messages.frames import BINS_PER_SEMITONE, FRAME_SECONDS, SILENCE_DB, Frame

_NEVER = -1e10
_ATTACK = 0.2  # a rise of this length may be a new note
_SWELL_DB = 22.0  # in a single line, a swell of the level by this much counts as an attack of 1
_TONE = 0.6  # of `Salience.strength`
_WIDE_SEMITONES = 0.3  # of a vibrato, each way
_FADING_SECONDS, _FADING_DB = 0.25, 2.0  # a struck note has lost more than this by then
_ONE_LINE = 0.82, 0.96  # the clarities between which the contour gains its whole weight
_RELEASE_DB = 2.5  # a sound that falls by this much is ending, though its partials spread as in an attack
_SCOOP_SEMITONES, _SCOOP_SECONDS = 3.0, 0.15
_BEATING_DB = 0.5  # a level that usually moves by more than this in 20 ms is of several players, who beat
_FEW_NEIGHBOURS = 0.12  # with more, the noise may be of their tongues
_CALM_SECONDS = 0.2  # noise that follows other noise sooner is the rest of the same attack
_TONGUE_SECONDS = 0.015, 0.05  # after the noise of a tongue, the note begins
_GAP_DB = 14.0  # noise this far below the playing is a breath, and begins no note
_PAUSE_SECONDS = 0.9  # a silence from which a player may start anywhere
_RESTART_SECONDS = 3.0  # for this long after it, the search's proposals are taken seriously
_ENSEMBLE_SECONDS = 3.0  # news of the ensemble's place is good for this long
_ENTRY_SPREAD_SECONDS = 0.3  # of a player who comes in with the ensemble
_REENTRY = 0.003  # the weight of a new beginning at an attack, if the part is wholly doubted
_OCTAVES = {0: 1.0, -12: 0.3, 12: 0.1, -24: 0.02}  # the odds of a player's octave
_SHARES = (0.0, 0.2, 0.4, 0.6, 0.8, 1.5)  # of the neighbours. The last is for a player who is silent among them


class PlaceTracker:
    def __init__(self, templates: Templates, routes: Routes, settings: AudioSettings) -> None:
        self._templates, self._routes, self._settings = templates, routes, settings
        self.beam = AudioBeam(templates, routes, settings)
        self.contour = Contour()
        self._search = PlaceSearch(templates, routes, settings)
        self._meter = SalienceMeter(settings)
        self.line: Line | None = None
        self.is_tone = self.is_gap = False
        self.credence = 0.0
        """The probability that the part is being played, which the follower keeps up to date."""
        self.looseness_semitones = 0.45
        self._neighbours = 0.2 * templates.has_neighbours
        self._usual_attack, self._onset_attack = 0.04, 0.5  # within a note and at its onset, until learnt
        self._fresh = self._peak_attack = 0.0
        self._onset = -1
        self._sustained = 0.3 if templates.struck else 1.0
        self._playing_db = self._attack_db = SILENCE_DB
        self._ripple_db, self._level_db = _BEATING_DB, SILENCE_DB
        self._frames, self._revised_time = 0, inf
        self._tone_time = self._attack_time = self._searched_time = self._resumed_time = _NEVER
        self._noisy_time = self._tongued_time = _NEVER
        self._searched_classes = self._classes = np.zeros(OCTAVE_BINS, np.float32)
        self.expect(0, None, 0.0)

    @property
    def neighbour_share(self) -> float:
        return _SHARES[min(round(self._neighbours * 5), len(_SHARES) - 1)]

    @property
    def is_sustained(self) -> bool:
        """Whether one line is blown, bowed or sung. Anyone may take a part that is written for the piano."""
        return self._templates.is_line and self._sustained > 0.5

    def expect(self, onset: int, pace: float | None, key_semitones: float) -> None:
        self._cue, self.key_semitones = onset, key_semitones
        self._log_pace, self._pace_variance = log(pace or 1.0), (self._settings.pace_doubt / (2 if pace else 1)) ** 2
        self._ensemble: tuple[float, float] | None = None
        self.begin_again()

    def begin_again(self) -> None:
        """Nothing that has been heard since the cue was the player."""
        self.beam.clear()
        self._search.clear()
        self.credence = 0.0

    def accompany(self, planned_seconds: float, time: float) -> None:
        self._ensemble = planned_seconds, time

    def hear_only_neighbours(self) -> None:
        self._neighbours += 0.12 * (2 - self._neighbours) * self._templates.has_neighbours

    def is_vibrato_on(self, pitches: Iterable[float]) -> bool:
        """Whether one line is heard, with a wide vibrato around one of these pitches."""
        centre = self.contour.centre
        if centre is None or self.contour.width_semitones < _WIDE_SEMITONES:
            return False
        return any(abs(centre - pitch) < 0.5 for pitch in pitches)

    def expected(self, time: float) -> AudioHypothesis:
        """The likeliest entry."""
        onset, _ = max(self._entries(time), key=lambda entry: entry[1])
        return AudioHypothesis(0.0, onset, time, self.key_semitones, self._log_pace, self._pace_variance, 0.0)

    def foresaw(self, hypothesis: AudioHypothesis, time: float) -> bool:
        """Whether the player was expected to come in there, and in that key."""
        in_key = abs(fold_octave(hypothesis.key_semitones - self.key_semitones)) < 0.75
        return in_key and any(0 <= hypothesis.onset - onset <= 1 for onset, _ in self._entries(time))

    def hear(self, frame: Frame) -> bool:
        """Whether the beliefs have been revised."""
        self._meter.hear(frame)
        if self._templates.is_line:
            self.contour.hear(frame)
        self._frames += 1
        if self._frames % 2:
            return False
        settings, sound = self._settings, self._sound(frame)
        # Twice as long has passed if an agent that is behind has left out every other frame.
        seconds = FRAME_SECONDS * (4 if frame.time - self._revised_time > 3.5 * FRAME_SECONDS else 2)
        self._revised_time = frame.time
        self.beam.advance(frame.time, seconds)
        if self.is_tone:
            self._adapt(frame, sound)
            self._listen(frame.time, sound)
        self._fresh = max(self._fresh * 0.9, min(1.0, sound.attack / 0.25))
        needed = settings.rise_needed + settings.rise_share * self._onset_attack**2
        needed += self._usual_attack * (0.35 + 0.85 * (self.line.trust if self.line else 0.0))
        freshness, tongued = max(self._fresh, settings.stale), self._is_tongued(frame.time, sound)
        moment = Moment(frame.time, sound, self.line, self.neighbour_share, needed, freshness, tongued)
        self.beam.weigh(moment, seconds)
        return True

    def _is_tongued(self, time: float, sound: Salience) -> bool:
        """In a section the partials beat so much that only its noise shows a repeated note."""
        if not self.is_tone or sound.noise > self._settings.tongue_noise:
            is_beating = self._ripple_db > _BEATING_DB and self.is_sustained and self._neighbours < _FEW_NEIGHBOURS
            if self.is_tone and is_beating and time - self._noisy_time > _CALM_SECONDS:
                self._tongued_time = time
            self._noisy_time = time
        return _TONGUE_SECONDS[0] < time - self._tongued_time < _TONGUE_SECONDS[1]

    def _sound(self, frame: Frame) -> Salience:
        sound = self._meter.measure(self.contour.glide_semitones)
        self.line = self._line(frame, sound)
        self.is_tone = sound.strength > _TONE
        self.is_gap = not self.is_tone and frame.level_db < self._playing_db - _GAP_DB
        if self.is_gap or self._meter.swell_db < -_RELEASE_DB:
            return sound._replace(rise=0.1 * sound.rise, attack=0.0)
        swell = (self._meter.swell_db - 1) / _SWELL_DB * self.is_sustained
        return sound._replace(attack=max(sound.attack, swell)) if self.contour.centre else sound

    def _line(self, frame: Frame, sound: Salience) -> Line | None:
        """Among neighbours the pitch tracker finds their chord's root, so the contour is for a player heard alone."""
        clear, alone = (
            min(1.0, (frame.clarity - _ONE_LINE[0]) / (_ONE_LINE[1] - _ONE_LINE[0])),
            min(1.0, 1.3 - 4 * self._neighbours),
        )
        if self.contour.centre is None or not self.is_sustained or min(clear, alone, sound.strength) <= 0:
            return None
        if not is_one_note(levels_of(frame), self.contour.centre + self.contour.swing_semitones):
            return None
        spread = self._settings.pitch_spread_semitones + 0.8 * self.contour.wobble_semitones
        looseness, trust = 0.12 + 1.25 * self.looseness_semitones, clear * alone * sound.strength
        return Line(self.contour.centre, self.contour.swing_semitones, spread, looseness, trust)

    def _adapt(self, frame: Frame, sound: Salience) -> None:
        self._usual_attack += 0.004 if sound.attack > self._usual_attack else -0.004  # a running median
        step = 1.03 if abs(frame.level_db - self._level_db) > self._ripple_db else 1 / 1.03  # another
        self._ripple_db, self._level_db = max(self._ripple_db * step, _BEATING_DB / 10), frame.level_db
        self._peak_attack = max(self._peak_attack, sound.attack)
        self._playing_db = max(frame.level_db - 6, self._playing_db + 0.03 * (frame.level_db - self._playing_db))
        self._attack_db = frame.level_db if sound.attack > _ATTACK else max(self._attack_db, frame.level_db)
        if self._templates.struck and frame.time - self._attack_time > _FADING_SECONDS:
            is_held = frame.level_db > self._attack_db - _FADING_DB and frame.clarity > _ONE_LINE[1]
            self._sustained += 0.04 * (is_held - self._sustained)
        is_wide = self.contour.width_semitones > _WIDE_SEMITONES  # only one line gives a clean vibrato
        is_clear = frame.clarity > 0.98 and self._neighbours > 0.1 and is_one_note(levels_of(frame), frame.pitch or 0)
        if is_clear or (is_wide and frame.clarity > 0.9):
            self._neighbours *= 0.9

    def _listen(self, time: float, sound: Salience) -> None:
        silence_seconds, self._tone_time = time - self._tone_time, time
        if silence_seconds > _PAUSE_SECONDS:
            self._resumed_time = time
        if (silence_seconds > 0.1 or sound.attack > _ATTACK) and time - self._attack_time > 0.09:
            self._attack_time = time
        attacking = time - self._attack_time < 0.05
        if attacking or self.beam.waiting > 0.5:
            self._enter(time, sound)
        if self._frames % 4:
            return
        before, self._classes = self._classes, pitch_classes(sound.shape)
        if attacking or self._classes.dot(before) < 0.8:
            return
        if self._attack_time > self._searched_time or self._classes.dot(self._searched_classes) < 0.5:
            self._propose(time, sound)
        elif self.beam.waiting < 0.5:
            self._learn(time, sound)

    def _learn(self, time: float, sound: Salience) -> None:
        best, templates = self.beam.best(), self._templates
        if time - best.began_time < 0.1:
            return
        if best.onset != self._onset:
            self._onset_attack += 0.2 * (min(self._peak_attack, 0.8) - self._onset_attack)
        self._onset, self._peak_attack = best.onset, 0.0
        if self.line and self.line.trust > 0.5:
            error = min(1.8 * abs(best.offset_semitones) + 1 - best.right, 1.0)
            self.looseness_semitones += 0.01 * (error - self.looseness_semitones)
        if templates.has_neighbours and best.right > 0.5:
            index, key_bins = self.beam.slice_of(best, time), round(best.key_semitones * BINS_PER_SEMITONE)
            shape = sound.shape.take(templates.pitch_bins[index] + key_bins, mode="clip")
            share = max(_SHARES, key=lambda share: float(templates.mixed(share)[index, 0].dot(shape)))
            self._neighbours += 0.04 * (share - self._neighbours)

    def _fits(self, onset: int, sound: Salience, keys: list[float]) -> Floats:
        index = self._templates.first_slices[onset]
        bins = self._templates.pitch_bins[index] + np.rint(np.array(keys) * BINS_PER_SEMITONE).astype(np.intp)[:, None]
        return np.asarray(sound.shape.take(bins, mode="clip") @ self._templates.mixed(self.neighbour_share)[index, 0])

    def _entries(self, time: float) -> list[tuple[int, float]]:
        """The onsets at which the player is expected to come in, each with its odds."""
        if self._ensemble is None or time - self._ensemble[1] > _ENSEMBLE_SECONDS:
            return [(self._cue, 1.0)]
        pace, planned = exp(self._log_pace), self._routes.planned_seconds
        now = self._ensemble[0] + (time - self._ensemble[1]) / pace
        following = int(np.searchsorted(planned, now))
        return [
            (onset, 0.02 + exp(-0.5 * ((planned[onset] - now) * pace / _ENTRY_SPREAD_SECONDS) ** 2))
            for onset in range(max(0, following - 2), min(following + 2, len(planned)))
        ]

    def _enter(self, time: float, sound: Salience) -> None:
        """Try those entries in each octave, and after a pause also in the keys that fit this sound best."""
        paused, entries = time - self._resumed_time < 0.2, self._entries(time)
        rejoining = paused and (len(entries) > 1 or self.credence < 0.1)
        weight = max(0.1 * self.beam.waiting, 0.1 * rejoining, _REENTRY * (1 - self.credence) ** 2)
        if weight < 1e-4:
            return
        born = []
        for onset, odds in entries:
            keys = {self.key_semitones + octave: chance for octave, chance in _OCTAVES.items()}
            if paused or self.beam.waiting > 0.5:
                others = [
                    self.key_semitones + step / BINS_PER_SEMITONE for step in range(-36, 26) if step % OCTAVE_BINS
                ]
                best = np.argsort(-self._fits(onset, sound, others))[:3]
                keys |= {others[index]: self._other_key_odds(others[index], time) for index in best}
            entry = AudioHypothesis(0, onset, time - FRAME_SECONDS, 0, self._log_pace, self._pace_variance, 0.997)
            entry = entry._replace(soft=0.5 * paused)  # a first note may swell slowly, and be a tone only later
            born += [entry._replace(weight=weight * odds * chance, key_semitones=key) for key, chance in keys.items()]
        self.beam.add(born)

    def _other_key_odds(self, key_semitones: float, time: float) -> float:
        """A voice that begins a little flat is far more often scooping up to its note than singing in a lower key."""
        is_below = 0 < self.key_semitones - key_semitones < _SCOOP_SEMITONES
        may_scoop = self.is_sustained and is_below and time - self._attack_time < _SCOOP_SECONDS
        return self._settings.other_key / 12 * (0.01 if may_scoop else 1.0)

    def _propose(self, time: float, sound: Salience) -> None:
        """A new sound has settled: ask the search, and give the beam those of its places that it lacks."""
        settings, best = self._settings, self.beam.best()
        if self.credence > 0.97 and best.right > 0.9:
            self.key_semitones, self._log_pace = best.key_semitones, best.log_pace
        began = self._attack_time if self._attack_time > self._searched_time else time - 0.06
        self._searched_time, self._searched_classes = time, self._classes
        restarting = time - self._resumed_time < _RESTART_SECONDS
        leap = settings.leap_after_pause if time - self._resumed_time < 0.4 else settings.leap
        held = 0.0 if restarting else 0.05 * best.right * self.credence
        proposals = self._search.hear(self._classes, best.onset, best.key_semitones, leap, self.neighbour_share, held)
        doubt = 1.02 - min(
            self.credence, best.right, float(abs(best.offset_semitones) < 2 * self.looseness_semitones + 0.3)
        )
        born, variance = [], max(best.pace_variance, 0.04)
        for twin, folded_key, chance in proposals:
            onset = self._routes.same_pass(twin, best.onset)
            keys = [
                self.key_semitones + fold_octave(folded_key - self.key_semitones) + octave for octave in (0, -12, 12)
            ]
            key = keys[int(self._fits(onset, sound, keys).argmax())]
            weight = chance * (0.15 if restarting else 0.04 * chance * doubt)
            near = (np.abs(self.beam.onsets - onset) <= 1) & (np.abs(self.beam.keys - key) < 0.8)
            if abs(key) < 30 and self.beam.weights.dot(near) < weight:
                born.append(AudioHypothesis(weight, onset, began, key, self._log_pace, variance, 1 - settings.wrong))
        self.beam.add(born)
