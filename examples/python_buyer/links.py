"""Ordered, exactly-once streams of records to other nodes, as docs/wire.md describes them."""

import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import msgpack
from bus import Bus, BusError

VERSION = 1
DATA, ACK, RESEND, PROBE, RESET, GOODBYE, HEARTBEAT, INVITATION = range(8)
BEAT_SECONDS = 0.2
FAILURE_TIMEOUT_SECONDS = 10
OUTAGE_GRACE_SECONDS = 60

Record = list[Any]


@dataclass
class Lost:
    cause: str


@dataclass
class Link:
    epoch: int
    peer_epoch: int = 0
    sent: int = 0
    received: int = 0
    unacknowledged: dict[int, Record] = field(default_factory=dict)
    silent_beats: int = 0


def frame(kind: int, *values: Any) -> bytes:
    return b"".join(msgpack.packb(value) for value in (VERSION, kind, *values))


def values_in(body: bytes) -> list[Any]:
    unpacker = msgpack.Unpacker(unicode_errors="backslashreplace")
    unpacker.feed(body)
    return list(unpacker)


class Links:
    def __init__(self, bus: Bus) -> None:
        self.bus = bus
        self.links: dict[str, Link] = {}
        self.epochs = itertools.count(1)
        self.next_beat = self.own_beat_at = time.monotonic()

    def link(self, peer: str) -> Link:
        if peer not in self.links:
            self.links[peer] = Link(next(self.epochs))
        return self.links[peer]

    def invite(self, exchange: str, record: Record) -> None:
        self.bus.publish(exchange, frame(INVITATION, record))

    def tell(self, peer: str, record: Record) -> None:
        link = self.link(peer)
        link.sent += 1
        link.unacknowledged[link.sent] = record
        self.transmit(peer, DATA, link.sent, record)

    def transmit(self, peer: str, kind: int, sequence: int, *records: Record) -> None:
        link = self.links[peer]
        self.bus.send(peer, frame(kind, link.epoch, link.peer_epoch, sequence, link.received,
                                  *records))

    def serve(self) -> list[tuple[str, Record | Lost]]:
        """Waits a moment, and returns what each peer has said or that it is lost."""
        if time.monotonic() >= self.next_beat:
            self.beat()
        news: list[tuple[str, Record | Lost]] = []
        for sender, body in self.bus.receive(BEAT_SECONDS / 4):
            if body[:2] == frame(HEARTBEAT):
                news += self.on_heartbeat(sender, values_in(body)[2])
            elif frame(DATA) <= body[:2] <= frame(GOODBYE):
                news += [(sender, each) for each in self.on_link_frame(sender, values_in(body))]
        return news

    def beat(self) -> None:
        now = time.monotonic()
        if now > self.own_beat_at + OUTAGE_GRACE_SECONDS:
            raise BusError(f"the bus has been away for {OUTAGE_GRACE_SECONDS}s")
        self.next_beat = now + BEAT_SECONDS
        for peer in [self.bus.address, *self.links]:
            self.bus.send(peer, frame(HEARTBEAT, self.bus.address))
        for peer, link in self.links.items():
            if link.unacknowledged:
                self.transmit(peer, PROBE, link.sent)

    # Silence is counted in this program's own beats, which stop coming back while the bus is away.
    def on_heartbeat(self, sender: str, alive: str) -> Iterator[tuple[str, Lost]]:
        if sender.rpartition(":")[0] != alive.rpartition(":")[0]:
            return
        if alive in self.links:
            self.links[alive].silent_beats = 0
        elif alive == self.bus.address and time.monotonic() > self.own_beat_at + BEAT_SECONDS / 2:
            self.own_beat_at = time.monotonic()
            for peer, link in list(self.links.items()):
                link.silent_beats += 1
                if link.silent_beats * BEAT_SECONDS >= FAILURE_TIMEOUT_SECONDS:
                    yield peer, self.lose(peer, f"has been silent for {FAILURE_TIMEOUT_SECONDS}s")

    def lose(self, peer: str, cause: str) -> Lost:
        del self.links[peer]
        return Lost(cause)

    def on_link_frame(self, peer: str, values: list[Any]) -> Iterator[Record | Lost]:
        _, kind, epoch, own_epoch, sequence, acknowledged, *records = values
        known = self.links.get(peer, Link(0))
        if kind == RESET:
            if known.epoch and own_epoch == known.epoch:
                yield self.lose(peer, "has given this node up")
        elif epoch < known.peer_epoch:
            return
        elif kind == GOODBYE:
            if known.epoch:
                yield self.lose(peer, "has stopped")
        elif own_epoch not in (0, known.epoch):
            self.bus.send(peer, frame(RESET, known.epoch, epoch, 0, 0))
        elif known.peer_epoch not in (0, epoch):
            yield self.lose(peer, "has given this node up")
        else:
            self.link(peer).peer_epoch = epoch
            if self.advance(peer, kind, sequence, acknowledged):
                yield from records

    def advance(self, peer: str, kind: int, sequence: int, acknowledged: int) -> bool:
        """Returns whether the frame's records are the next to deliver."""
        link = self.links[peer]
        link.silent_beats = 0
        for number, record in list(link.unacknowledged.items()):
            if number <= acknowledged:
                del link.unacknowledged[number]
            elif kind == RESEND:
                self.transmit(peer, DATA, number, record)
        is_next = kind == DATA and sequence == link.received + 1
        link.received += is_next
        if kind in (DATA, PROBE):
            self.transmit(peer, RESEND if sequence > link.received else ACK, link.sent)
        return is_next

    def close(self) -> None:
        deadline = time.monotonic() + FAILURE_TIMEOUT_SECONDS
        while time.monotonic() < deadline and any(
                link.unacknowledged for link in self.links.values()):
            self.serve()
        for peer, link in self.links.items():
            self.transmit(peer, GOODBYE, link.sent)
        self.bus.close()
