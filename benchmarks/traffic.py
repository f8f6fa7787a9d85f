"""Loads for a server. The client is bare HTTP, since httpx is slower than the server under test."""

import asyncio
import re
import socket
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from itertools import chain, islice
from urllib.parse import urlsplit

CONNECTIONS = 16
LIGHT_RATE = 200  # requests a second, a tenth or less of what one process can answer
# A connection stays with the process that accepted it, and one process may accept a whole burst.
_REQUESTS_A_CONNECTION = 50
_CHUNK = 2**18  # bytes; copying a whole upload at once would hold up the client's own clock
_HEAD = re.compile(rb"(?s).*?content-length: (\d+).*?\r\n\r\n")


def request(method: str, path: str, body: bytes = b"", media: str = "application/json") -> bytes:
    headers = f"Host: localhost\r\nContent-Type: {media}\r\nContent-Length: {len(body)}"
    return f"{method} {path} HTTP/1.1\r\n{headers}\r\n\r\n".encode() + body


def upload(path: str, csv: bytes) -> bytes:
    part = b'--part\r\nContent-Disposition: form-data; name="file"; filename="quotes.csv"\r\n\r\n'
    body = part + csv + b"\r\n--part--\r\n"
    return request("POST", path, body, "multipart/form-data; boundary=part")


@dataclass(frozen=True, slots=True)
class Connection:
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter

    async def send(self, message: bytes) -> bytes:
        """The reply's body. Any status but 2xx ends the benchmark."""
        for start in range(0, len(message), _CHUNK):
            self.writer.write(message[start : start + _CHUNK])
            await self.writer.drain()
        head = await self.reader.readuntil(b"\r\n\r\n")
        length = re.search(rb"content-length: (\d+)", head)
        body = await self.reader.readexactly(int(length[1]) if length else 0)
        if not head.startswith(b"HTTP/1.1 2"):
            raise RuntimeError((head + body[:1000]).decode())
        return body


@asynccontextmanager
async def connected(url: str) -> AsyncIterator[Connection]:
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port)
    try:
        yield Connection(reader, writer)
    finally:
        writer.close()


async def send(url: str, message: bytes) -> bytes:
    async with connected(url) as connection:
        return await connection.send(message)


def one_by_one(url: str, messages: Sequence[bytes]) -> tuple[list[float], bytes]:
    """Send each message after the last one's reply. Return their seconds, and the last body.

    It reads into one buffer, since asyncio's streams take a millisecond over a large reply.
    """
    address, buffer, times = urlsplit(url), bytearray(2**22), []
    with socket.create_connection((address.hostname, address.port)) as connection:
        for message in messages:
            started, read, start, end = time.perf_counter(), 0, 0, len(buffer)
            connection.sendall(message)
            while read < end:
                if not (count := connection.recv_into(memoryview(buffer)[read:])):
                    raise RuntimeError("the reply was cut short, or is too long")
                read += count
                if not start and (head := _HEAD.match(buffer, 0, read)):
                    start, end = head.end(), head.end() + int(head[1])
            times.append(time.perf_counter() - started)
            if not buffer.startswith(b"HTTP/1.1 2"):
                raise RuntimeError(buffer[: min(end, 1000)].decode())
    return times, bytes(buffer[start:end])


async def throughput(url: str, message: bytes, count: int) -> float:
    """Requests a second, with each connection sending its next as soon as it has a reply."""
    remaining = iter(range(count))

    async def keep_sending() -> None:
        for first in remaining:
            async with connected(url) as connection:
                for _ in chain([first], islice(remaining, _REQUESTS_A_CONNECTION - 1)):
                    await connection.send(message)

    started = time.perf_counter()
    await asyncio.gather(*(keep_sending() for _ in range(CONNECTIONS)))
    return count / (time.perf_counter() - started)


async def latencies_during(work: Awaitable[object], url: str, message: bytes) -> list[float]:
    """Seconds to each reply, at a steady light rate, for as long as `work` takes.

    Requests leave on time whether or not earlier ones are answered, and are timed from when they
    were due. So a stall counts against every request that it delays, not just one.
    """
    idle: deque[Connection] = deque()  # used in turn, since the server closes one left for 5 s

    async def timed(due: float) -> float:
        connection = idle.popleft() if idle else await opened.enter_async_context(connected(url))
        await connection.send(message)
        idle.append(connection)
        return time.perf_counter() - due

    async with AsyncExitStack() as opened:
        task, due, timings = asyncio.ensure_future(work), time.perf_counter(), []
        while not task.done():
            timings.append(asyncio.create_task(timed(min(due, time.perf_counter()))))
            due += 1 / LIGHT_RATE
            await asyncio.sleep(due - time.perf_counter())
        await task
        return await asyncio.gather(*timings)
