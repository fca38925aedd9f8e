"""HTTP clients that take as little as they can of the two cores."""

import asyncio
import re
from collections.abc import Iterator, Sequence

import uvloop


def post_all(port: int, token: str, bodies: Sequence[bytes], clients: int) -> None:
    """Each client posts one body at a time to /v1/readings. Any answer but a clean 200 is an error."""
    head = f"POST /v1/readings HTTP/1.1\r\nHost: bench\r\nAuthorization: Bearer {token}\r\nContent-Length: ".encode()

    async def client(queue: Iterator[bytes]) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for body in queue:
            writer.write(b"%s%d\r\n\r\n%s" % (head, len(body), body))
            headers = await reader.readuntil(b"\r\n\r\n")
            length = re.search(rb"content-length: (\d+)", headers)
            answer = await reader.readexactly(int(length[1])) if length else b""
            if not headers.startswith(b"HTTP/1.1 200") or b'"rejected":[]' not in answer:
                raise RuntimeError(f"a reading was refused: {headers[:40]!r} {answer[:300]!r}")
        writer.close()

    async def run() -> None:
        queue = iter(bodies)
        await asyncio.gather(*(client(queue) for _ in range(clients)))

    uvloop.run(run())
