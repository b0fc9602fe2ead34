"""What each key means while the ensemble runs. No I/O."""

from conductor.controls import CONTROLS, parse_control
from conductor.terminal.view import is_counting_in
from scores.errors import InputError
from scores.model import Score
from shared_state.messages.commands import Command
from shared_state.messages.directions import Directions
from shared_state.messages.gestures import Tap
from shared_state.messages.requests import Quit

ENTER, ERASE, ESCAPE, TAB = ("\r", "\n"), ("\x7f", "\b"), "\x1b", "\t"
TEMPO_STEP = 0.05
PROMPTS = {"g": "go", "l": "loop", "t": "tempo", "i": "count-in", "m": "mute", "u": "unmute", "v": "volume"}
PROMPTS |= {"o": "guide", "f": "follow", "d": "leader"}
HELP = (
    "space start/pause  g go to  l loop  t + - tempo  [ ] key  c click  i count-in\n"
    "m mute  u unmute  v volume  o guide  f follow  d leader  k hold key  q quit"
)
TAPPING_HELP = "Any key plays.  Enter: start.  Tab: use the keys as controls.  Ctrl-C: quit."
GUEST_HELP = "Enter and the controls work only at the host's: after a stop, just play.  Ctrl-C: leave."


class Keys:
    def __init__(self, is_guest: bool = False) -> None:
        self._is_guest = is_guest
        self._steering = False
        """Tab has turned a tapping player's keys into controls."""
        self._control: str | None = None
        self._typed = ""
        self.problem = ""

    def hint(self, taps: bool) -> str:
        """The line under the seats."""
        if self._control:
            return f"{self._control} {CONTROLS[self._control].usage}: {self._typed}_"
        if self._is_guest:
            usual = ("Any key plays.\n" if taps else "") + GUEST_HELP
        elif taps:
            usual = f"{HELP}\nTab: play again with any key." if self._steering else TAPPING_HELP
        else:
            usual = HELP
        return f"{self.problem}\n{usual}".lstrip()

    def press(
        self, key: str, now: float, score: Score, directions: Directions, taps: bool
    ) -> Command | Tap | Quit | None:
        """`taps` says whether somebody plays or conducts on this keyboard."""
        self.problem = ""
        if self._control:
            words = self._type(key)
        elif key == TAB:
            self._steering, words = not self._steering, None
        elif key in ENTER and (directions.state != "playing" or is_counting_in(directions, now)):  # pressed twice
            words = "start"
        elif taps and not self._steering:
            return Tap(time=now)
        elif key.lower() == "q":
            return Quit()
        else:
            self._control, words = PROMPTS.get(key.lower()), _at_once(key.lower(), directions)
        try:
            return parse_control(score, words) if words else None
        except InputError as error:
            self.problem = str(error)
            return None

    def _type(self, key: str) -> str | None:
        words = f"{self._control} {self._typed}" if key in ENTER and self._typed else None
        if key in (*ENTER, ESCAPE):
            self._control, self._typed = None, ""
        elif key in ERASE:
            self._typed = self._typed[:-1]
        elif key.isprintable():
            self._typed += key
        return words


def _at_once(key: str, directions: Directions) -> str | None:
    options = directions.options
    return {
        " ": "pause" if directions.state == "playing" else "start",
        "+": f"tempo {options.tempo_scale + TEMPO_STEP:%}",
        "=": f"tempo {options.tempo_scale + TEMPO_STEP:%}",
        "-": f"tempo {options.tempo_scale - TEMPO_STEP:%}",
        "]": f"transpose {options.transpose_semitones + 1}",
        "[": f"transpose {options.transpose_semitones - 1}",
        "k": f"follow-key {'off' if options.follow_key else 'on'}",
        "c": f"click {'off' if options.click else 'on'}",
    }.get(key)
