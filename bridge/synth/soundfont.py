"""Which samples a SoundFont plays for a note, and with what parameters."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from bridge.synth import built_in
from bridge.synth.generators import DEFAULT_MODULATORS, DEFAULTS, INSTRUMENT_ONLY, Gen, Modulators, source_value
from bridge.synth.riff import DAMAGED, Sample, read_contents
from scores.errors import InputError, naming

DRUM_BANK = 128
_ATTENUATION_SHARE = 0.4  # the sound cards for which SoundFonts were made apply only this much of it
_ALL = 127 << 8

Region = defaultdict[int, float]
"""The value of each generator, for one sample of one note."""


@dataclass(frozen=True)
class _Zone:
    generators: dict[int, int]
    modulators: Modulators

    def span(self, generator: Gen) -> range:
        both = self.generators.get(generator, _ALL)
        return range(both & 0xFF, (both >> 8 & 0xFF) + 1)

    def covers(self, key: int, velocity: int) -> bool:
        return key in self.span(Gen.KEYS) and velocity in self.span(Gen.VELOCITIES)


class SoundFont:
    """The corrections are for each program and for each sample."""

    def __init__(self, path: Path, louder_db: Mapping[int, float] = {}, sharp_cents: Mapping[int, int] = {}) -> None:
        self._louder_db, self._sharp_cents = louder_db, sharp_cents
        contents = read_contents(path)
        self.sound = contents.sound
        self.samples = [Sample(*row) for row in contents.tables["shdr"][:-1]]
        self._tables = contents.tables
        headers = self._tables["phdr"]
        self._presets = {(row[1], row[0]): self._zones("p", row[2], after[2]) for row, after in pairwise(headers)}
        self._instruments = [self._zones("i", row[0], after[0]) for row, after in pairwise(self._tables["inst"])]
        if not (self._presets and self._instruments and self.samples):
            raise InputError("this SoundFont has no instruments. Choose another.")

    def regions(self, program: int, drums: bool, key: int, velocity: int) -> list[Region]:
        regions = [
            _combine(outer, inner, key, velocity)
            for outer in self._preset(program, drums)
            if outer.covers(key, velocity)
            for inner in self._instruments[outer.generators[Gen.INSTRUMENT]]
            if inner.covers(key, velocity)
        ]
        for region in regions:
            louder_db = 0.0 if drums else self._louder_db.get(program, 0.0)
            region[Gen.ATTENUATION] = max(region[Gen.ATTENUATION], 0) - 10 * louder_db
            region[Gen.CENTS] -= self._sharp_cents.get(int(region[Gen.SAMPLE]), 0)
        return regions

    def regions_within(self, program: int, drums: bool, keys: Collection[int]) -> Iterator[Region]:
        """One for each sample that any of these keys may play, at whatever velocity."""
        for outer in self._preset(program, drums):
            for inner in self._instruments[outer.generators[Gen.INSTRUMENT]]:
                if reached := set(keys).intersection(outer.span(Gen.KEYS), inner.span(Gen.KEYS)):
                    yield _combine(outer, inner, min(reached), 127)

    def _preset(self, program: int, drums: bool) -> list[_Zone]:
        """A SoundFont that lacks an instrument plays its nearest one. One that has no drums plays none."""
        if drums:
            return self._presets.get((DRUM_BANK, program)) or self._presets.get((DRUM_BANK, 0), [])
        if (0, program) in self._presets:
            return self._presets[0, program]
        return self._presets[min(self._presets, key=lambda preset: (preset[0], abs(preset[1] - program)))]

    def _zones(self, level: str, first: int, end: int) -> list[_Zone]:
        """Of a preset (level `p`) or an instrument (`i`), each with what the global zone gives them all."""
        link, table = (Gen.INSTRUMENT, "inst") if level == "p" else (Gen.SAMPLE, "shdr")
        if not first <= end < len(self._tables[f"{level}bag"]):
            raise InputError(DAMAGED)
        shared, zones = _Zone({}, {} if level == "p" else DEFAULT_MODULATORS), []
        for index, (bag, after) in enumerate(pairwise(self._tables[f"{level}bag"][first : end + 1])):
            generators = {row[0]: row[1] for row in self._tables[f"{level}gen"][bag[0] : after[0]]}
            modulators = {(row[0], row[1], row[3]): row[2] for row in self._tables[f"{level}mod"][bag[1] : after[1]]}
            zone = _Zone(shared.generators | generators, shared.modulators | modulators)
            if link in generators:
                zone.generators[link] &= 0xFFFF
                if zone.generators[link] < len(self._tables[table]) - 1:
                    zones.append(zone)
            elif index == 0:
                shared = zone
        return zones


def _combine(preset: _Zone, instrument: _Zone, key: int, velocity: int) -> Region:
    region: Region = defaultdict(float, DEFAULTS | instrument.generators)
    for generator, amount in preset.generators.items():
        if generator not in INSTRUMENT_ONLY:
            region[generator] += amount
    region[Gen.ATTENUATION] *= _ATTENUATION_SHARE
    for (source, generator, second), amount in (*instrument.modulators.items(), *preset.modulators.items()):
        if generator not in INSTRUMENT_ONLY:
            region[generator] += amount * source_value(source, key, velocity) * source_value(second, key, velocity)
    return region


@cache
def open_soundfont(path: Path | None = None) -> SoundFont:
    """Without a path, the built-in one."""
    with naming(path or "the built-in SoundFont"):
        return SoundFont(path) if path else SoundFont(built_in.locate(), built_in.LOUDER_DB, built_in.SHARP_CENTS)
