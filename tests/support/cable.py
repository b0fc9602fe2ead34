"""A TCP connection on loopback that can be slowed down and pulled out."""

import asyncio
import threading
import time
from contextlib import suppress


class Cable:
    def __init__(self, far_port, delay_seconds=0.0):
        self.pulled = False
        self.carried = bytearray()
        self._far_port, self._delay_seconds = far_port, delay_seconds
        self._ready, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=(self._serve(),), daemon=True)
        self._thread.start()
        self._ready.wait()

    def close(self):
        self._closing.set()
        self._thread.join()

    async def _serve(self):
        server = await asyncio.start_server(self._connect, "127.0.0.1", 0)
        self.port = server.sockets[0].getsockname()[1]
        self._ready.set()
        await asyncio.to_thread(self._closing.wait)
        server.close()

    async def _connect(self, near_reader, near_writer):
        with suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._far_port)
            await asyncio.gather(self._carry(near_reader, far_writer), self._carry(far_reader, near_writer))

    async def _carry(self, reader, writer):
        loop, start = asyncio.get_running_loop(), time.monotonic()
        try:
            while data := await reader.read(1 << 16):
                while self.pulled:
                    await asyncio.sleep(0.02)
                self.carried += data
                start = max(start + 1e-6, time.monotonic() + self._delay_seconds)  # never out of order
                loop.call_at(start, writer.write, data)
        finally:
            loop.call_at(start + 1e-6, writer.close)
