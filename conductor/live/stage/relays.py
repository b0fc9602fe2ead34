"""The notes that each microphone player is heard to play, on their way to a MIDI port."""

from collections.abc import Callable

from agents.following.relay import Relay
from shared_state.messages.base import Message
from shared_state.messages.directions import Directions
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Played
from shared_state.messages.heard import Heard
from shared_state.messages.sounds import Hush, Sound

SILENT_SECONDS = 0.06  # without a pitch: longer than a consonant or a change of bow


class Relays:
    def __init__(self, output: Callable[[Message], None]) -> None:
        self._output = output
        self._relays: dict[str, Relay] = {}
        self._pitched: dict[str, float] = {}

    def send(self, message: Message) -> None:
        if isinstance(message, Directions):
            singers = (player.id for player in message.players if player.source == "mic")
            self._relays = {player: self._relays.get(player) or Relay() for player in singers}
        elif isinstance(message, Hush) and message.player:
            self._output(message)
        elif isinstance(message, Heard | Played) and message.player in self._relays:
            for sound in self._sounds(message, self._relays[message.player]):
                self._output(sound)

    def _sounds(self, message: Heard | Played, relay: Relay) -> list[Sound]:
        if isinstance(message, Heard):
            return relay.hear(message)
        sounds = []
        for frame in (gesture for gesture in message.gestures if isinstance(gesture, Frame)):
            if frame.pitch is not None:
                self._pitched[message.player] = frame.time
            elif frame.time - self._pitched.get(message.player, frame.time) > SILENT_SECONDS:
                sounds += relay.fall_silent(frame.time)
        return sounds
