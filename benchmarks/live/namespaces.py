"""A host and its guests in network namespaces of their own, joined by bad links. Linux, as root.

It needs Debian's iproute2, nftables, vde-switch and vde-wirefilter. Nothing leads out of the namespaces.
"""

import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.support.live import until

HOST_ADDRESS = "10.77.0.1"
DELAY_MS, JITTER_MS, LOSS_PERCENT = 20, 5, 1


class Namespace:
    def __init__(self, name: str, stack: ExitStack) -> None:
        self._stack = stack
        name = f"ripieno-{os.getpid()}-{name}"
        self.prefix = ["ip", "netns", "exec", name]
        subprocess.run(["ip", "netns", "add", name], check=True)
        stack.callback(subprocess.run, ["ip", "netns", "delete", name])
        self.run("ip link set lo up")

    def run(self, *commands: str) -> None:
        for command in commands:
            subprocess.run([*self.prefix, *command.split()], check=True)

    def start(self, *words: str) -> None:
        """They end when their input does, so it is kept open."""
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = self._stack.enter_context(subprocess.Popen([*self.prefix, *words], stdin=subprocess.PIPE, **quiet))
        self._stack.callback(process.kill)

    def lose(self, percent: int) -> None:
        """So many packets in a hundred, each way."""
        rule = "drop" if percent == 100 else f"numgen random mod 100 < {percent} drop"
        script = ["table inet link", "delete table inet link", "table inet link {"]
        # Packets are lost as they arrive, at either end, for a sender would notice one that it drops itself.
        script += ["chain arriving { type filter hook input priority 0;", f'iifname != "lo" {rule};', "}", "}"]
        subprocess.run([*self.prefix, "nft", "-f", "-"], input="\n".join(script) + "\n", text=True, check=True)


@contextmanager
def bad_network(folder: Path, guests: int) -> Iterator[list[Namespace]]:
    """The host's comes first."""
    with ExitStack() as stack:
        host, *others = spaces = [Namespace(str(number), stack) for number in range(guests + 1)]
        host.run("ip link add room type bridge", f"ip address add {HOST_ADDRESS}/24 dev room", "ip link set room up")
        for number, guest in enumerate(others, 2):
            wire, port = folder / f"wire-{number}", f"port{number}"
            guest.run("ip tuntap add air mode tap", f"ip address add 10.77.0.{number}/24 dev air", "ip link set air up")
            host.run(f"ip tuntap add {port} mode tap", f"ip link set {port} master room up")
            guest.start("vde_switch", "--hub", "--tap", "air", "--sock", str(wire))
            until((wire / "ctl").exists)
            host.start("wirefilter", "-v", f"{wire}:tap://{port}", "-d", f"{DELAY_MS}+{JITTER_MS}")
        for space in spaces:
            space.lose(LOSS_PERCENT)
        yield spaces
