"""What the teacher has decided for the class: who may steer the orchestra, and whether microphones' sound is stored."""

import asyncio
import math
from contextlib import suppress

from pydantic import BaseModel, ValidationError

from conductor.web.context import PageContext
from conductor.web.protocol import SetRoom
from scores.errors import InputError
from shared_state.messages.base import WEB_PREFIX
from shared_state.messages.commands import Adjust

_SETTING = "class rules"


class Rules(BaseModel):
    pupils_steer: bool = False
    lone_steers: bool = True
    """A pupil may steer while nobody else has a seat, or a stand open."""
    keep_sound: bool = False


class ClassRules:
    def __init__(self, page: PageContext) -> None:
        self.chosen = Rules()
        with suppress(InputError, ValidationError):  # the defaults are the careful ones
            self.chosen = Rules.model_validate_json(page.store.setting(_SETTING) or "{}")
        self._page = page
        self._sound_since = -math.inf

    def may_steer(self, player: str) -> bool:
        page = self._page
        if player in page.clients.teachers or self.chosen.pupils_steer:
            return True
        seated = (
            {each.id for each in page.ensemble.table.directions.players} if page.ensemble.table.directions else set()
        )
        watching = {client.id for client in page.clients if not client.is_teacher}
        return self.chosen.lone_steers and seated == {player} and watching <= {player}

    def stores_sound_from(self, time: float) -> bool:
        """Only a run during all of which the stands said so."""
        return self.chosen.keep_sound and self._sound_since <= time

    def direct_orchestra(self) -> None:
        """While a pupil is seated who may not steer, nobody's playing starts the music."""
        if directions := self._page.ensemble.table.directions:
            players_start = all(
                self.may_steer(each.id) for each in directions.players if each.id.startswith(WEB_PREFIX)
            )
            if players_start != directions.options.players_start:
                self._page.spawn(self._page.ensemble.ask(Adjust(changes={"players_start": players_start})))

    async def choose(self, command: SetRoom) -> None:
        """They hold from now on, even if they cannot be kept. Raises InputError then."""
        if command.keep_sound and not self.chosen.keep_sound:
            self._sound_since = self._page.ensemble.now()
        changes = command.model_dump(include=set(Rules.model_fields), exclude_none=True)
        before, self.chosen = self.chosen, self.chosen.model_copy(update=changes)
        if self.chosen != before:
            await asyncio.to_thread(lambda: self._page.store.set(**{_SETTING: self.chosen.model_dump_json()}))
