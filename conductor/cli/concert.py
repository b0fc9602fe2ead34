"""What the commands do with a ready ensemble: say where it is to be found, and keep the terminal until the end."""

from collections.abc import Callable
from contextlib import closing

from conductor.cli.terminal.client import INTERESTS, TerminalClient
from conductor.runtime.console import tell
from conductor.runtime.ensemble import LiveEnsemble
from shared_state.messages.base import HOST_PREFIX

NOTICEABLE_SHARE = 0.02  # of the notes, late


def announce(ensemble: LiveEnsemble) -> None:
    lines = []
    if invitations := ensemble.invitations:
        lines.append(
            f"To take a seat from another computer: ripieno join {invitations.for_players} --part P --input midi"
        )
        lines.append(f"To run agents there (keep this one to yourself): ripieno agents {invitations.for_agents}")
    if ensemble.site.class_url:
        lines.append(f"To take a seat in a browser: {ensemble.site.class_url}")
    lines.append(f"The desk: {ensemble.site.desk_url}")
    for line in lines:
        tell(line)


def attend(ensemble: LiveEnsemble, once: bool = False, meanwhile: Callable[[], None] = lambda: None) -> None:
    """Show the seats and obey the keys until somebody quits or, with `once`, until the piece has ended."""
    with (
        ensemble.hub.connect(INTERESTS) as client,
        closing(TerminalClient(client, HOST_PREFIX, ensemble.end)) as terminal,
    ):
        while not ensemble.is_ending:
            terminal.turn()
            meanwhile()
            if once and terminal.table.status and terminal.table.status.state == "ended":
                return


def warn_if_late(ensemble: LiveEnsemble) -> None:
    report = ensemble.sound_report
    if not (report and report.audible):
        return
    tally = report.punctuality
    if tally.late > NOTICEABLE_SHARE * tally.notes or tally.dropouts:
        tell(
            f"The computer fell behind: {tally.late} of {tally.notes} notes were late, and the sound broke off "
            f"{tally.dropouts} times. Close other programs, or give a longer --latency."
        )
