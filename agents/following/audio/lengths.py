"""The prior on a note's length: log-normal around its written length at the player's pace (Watanabe et al.)."""

from math import erfc, exp, hypot, log, pi, sqrt

from agents.following.audio.settings import SETTINGS

_ENDLESS = 1e-3  # the chance of a stop, after which a note's length says nothing


def spread_after(notes: int) -> float:
    """Of the log of a length, when the pace has been measured on this many notes."""
    return hypot(SETTINGS.length_spread, SETTINGS.pace_doubt / (1 + notes))


def ending(elapsed_seconds: float, expected_seconds: float, spread: float, breathed: bool) -> float:
    """The density, for each second, of the next note beginning just now."""
    strict, free = _deviations(elapsed_seconds, expected_seconds, spread)
    freedom = SETTINGS.free_at_breath if breathed else SETTINGS.free
    density = (1 - freedom) * exp(-strict * strict) / spread + freedom * exp(-free * free) / SETTINGS.free_spread
    stop = _ENDLESS * elapsed_seconds / (expected_seconds + elapsed_seconds + SETTINGS.jitter_seconds)
    return (density / sqrt(2 * pi) + stop) / (elapsed_seconds + SETTINGS.jitter_seconds) + 1e-12


def any_length(elapsed_seconds: float) -> float:
    """The same density in some other music, where lengths over three octaves are all alike."""
    return 1 / (log(8) * (elapsed_seconds + SETTINGS.jitter_seconds))


def lasting(elapsed_seconds: float, expected_seconds: float, spread: float) -> float:
    """The chance that the next note has not yet begun."""
    strict, free = _deviations(elapsed_seconds, expected_seconds, spread)
    stop = _ENDLESS * (expected_seconds + 1) / (expected_seconds + 1 + elapsed_seconds)
    return 0.5 * ((1 - SETTINGS.free) * erfc(strict) + SETTINGS.free * erfc(free)) + stop


def revised_pace(pace: float, notes: int, elapsed_seconds: float, planned_seconds: float) -> float:
    """The paper's smoothing, r = a r + (1 - a) T / tau, which at first has nothing to remember."""
    memory = min(SETTINGS.pace_memory, (notes + 0.2) / (notes + 1.2))
    limit = exp(SETTINGS.pace_clip + 2 * SETTINGS.pace_doubt / (1 + notes) ** 2)
    ratio = (elapsed_seconds + SETTINGS.jitter_seconds) / (planned_seconds * pace + SETTINGS.jitter_seconds)
    return min(max(pace * (memory + (1 - memory) * min(max(ratio, 1 / limit), limit)), 0.1), 20.0)


def _deviations(elapsed_seconds: float, expected_seconds: float, spread: float) -> tuple[float, float]:
    """From the strict and from the free length, in the units of erfc."""
    error = log((elapsed_seconds + SETTINGS.jitter_seconds) / (expected_seconds + SETTINGS.jitter_seconds))
    return error / (sqrt(2) * spread), (error - log(SETTINGS.free_stretch)) / (sqrt(2) * SETTINGS.free_spread)
