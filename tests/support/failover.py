"""Many clients and two replicas, while a replica is killed and the database crashes."""

import random
import socket
import socketserver
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import count

import httpx

from nearish.errors import ServerError
from nearish.geo.area_file import save_area
from nearish.optimal.cache.opening import open_cache
from nearish.providers.file import FileProvider
from nearish.storage import schema
from support.service import ServeProcess, metric, replica_in, rows, store_at, within

REACH_M = 300
MEMORY = "process_resident_memory_bytes"


@dataclass(frozen=True)
class Outcome:
    acknowledged: int
    entries: int
    lost: int  # Acknowledged entries that the database lacks at the end.
    wrong: int  # Sampled entries that differ from brute force.
    unequal: int  # Clients whose replica differs from the database at the end.
    errors: int  # Sends that failed even after the client's retries, and were sent again.
    seconds: float
    memory_bytes: tuple  # Of the surviving replica, after a tenth of the reports and after all.


@contextmanager
def balancer(urls):
    """The URL of a proxy that hands each connection to the next server that takes it."""
    ports, turns = [httpx.URL(url).port for url in urls], count()

    def pipe(source, sink):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError):
            while chunk := source.recv(1 << 16):
                sink.sendall(chunk)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            first = next(turns) % len(ports)
            for port in ports[first:] + ports[:first]:
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as server:
                    threading.Thread(target=pipe, args=(self.request, server), daemon=True).start()
                    return pipe(server, self.request)
            return None

    class Proxy(socketserver.ThreadingTCPServer):
        daemon_threads, request_queue_size = True, 256

    with Proxy(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.02,)).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_address[1]}"
        finally:
            proxy.shutdown()


def run(folder, postgres, area, *, reports, clients):
    """Send `reports` from `clients` threads, each with its own replica."""
    database = postgres.new_database()
    cells = random.Random(0).choices(range(area.grid.size), k=reports)
    save_area(area, folder / "load.area")
    options = ("--area", folder / "load.area", "--cache", database, "--rate", 0)
    homes = [folder / f"client-{i}" for i in range(clients)]
    acknowledged, sampled, errors, memory, done = [], [], [], [], count(1)
    with ExitStack() as stack:
        survivor, victim = (
            stack.enter_context(ServeProcess(folder / f"replica-{i}.log", *options)) for i in (0, 1)
        )
        url = stack.enter_context(balancer([survivor.url, victim.url]))
        caches = [
            stack.enter_context(closing(open_cache(url, area=area, provider=None, home=home)))
            for home in homes
        ]
        events = {
            reports // 10: lambda: memory.append(metric(survivor.url, MEMORY)),
            reports * 2 // 5: victim.process.kill,
            reports // 2: lambda: (postgres.crash(), postgres.start()),
        }

        def send(cache, cell):
            for _ in range(20):
                try:
                    return cache.send(area.grid.report(cell), REACH_M)
                except ServerError as error:
                    errors.append(error)
            raise errors[-1]

        def work(index):
            for cell in cells[index::clients]:
                entry, number = send(caches[index], cell), next(done)
                acknowledged.append(entry.summary)
                if number % max(reports // 100, 1) == 0:
                    sampled.append(entry)
                events.get(number, lambda: None)()

        started = time.monotonic()
        with ThreadPoolExecutor(clients) as pool:
            list(pool.map(work, range(clients)))
        seconds = time.monotonic() - started
        memory.append(metric(survivor.url, MEMORY))
        for cache in caches:
            cache.sync()
        assert victim.process.wait() == -9

    store = store_at(database, area, FileProvider(area.places).source.id)
    summaries, state = set(store.summaries(0)), _state(store)
    return Outcome(
        acknowledged=len(acknowledged),
        entries=len(summaries),
        lost=len(set(acknowledged) - summaries),
        wrong=sum(
            Counter(e.places) != within(area.places, e.summary.report, REACH_M) for e in sampled
        ),
        unequal=sum(_state(replica_in(home, area)) != state for home in homes),
        errors=len(errors),
        seconds=seconds,
        memory_bytes=tuple(memory),
    )


def _state(store):
    with closing(store.database):
        return rows(store, schema.entries), rows(store, schema.places)
