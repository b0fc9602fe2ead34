"""What the commands do with a ready ensemble: say where it is to be found, and keep the terminal until the end."""

from conductor.console import tell
from conductor.live.ensemble import Ensemble
from shared_state.bus.table import Table
from shared_state.messages.directions import Directions
from shared_state.messages.status import Status

LOOK_SECONDS = 0.1


def announce(ensemble: Ensemble) -> None:
    if ensemble.site:
        tell(f"The desk: {ensemble.site.desk_url}")
        if ensemble.site.class_url:
            tell(f"Pupils with a browser: {ensemble.site.class_url}")
    if ensemble.listening:
        tell(f"Players: ripieno join {ensemble.listening.for_players} --part P --input midi")
        tell(f"Agents: ripieno agents {ensemble.listening.for_agents}")


def attend(ensemble: Ensemble, once: bool = False) -> None:
    """Show the seats and obey the keys until somebody quits or, with `once`, until the piece has ended."""
    table = Table()
    with ensemble.hub.connect([Status, Directions]) as client:
        while not ensemble.is_ending:
            table.update(client.receive(LOOK_SECONDS))
            if once and table.directions and table.directions.state == "ended":
                return
