"""One session of Purchase, which this program creates and in which it plays the buyer."""

import os
import secrets
import time
from collections import deque
from typing import Any, NoReturn

import msgpack
from links import Links, Lost, Record

MESSAGE, DONE, FAIL, END, INVITE, OFFER, DECLINE, START, RELEASE = 0, 5, 7, 8, 9, 10, 11, 12, 13
BUYER, SELLER, AUTH = range(3)  # Slots, in the order in which the protocol declares its roles.
CAST = {SELLER: ("Seller", "Warehouse"), AUTH: ("Auth", "Authenticator")}
CAST_SECONDS = 10
NODE = f"python-{os.getpid()}"


class SessionFailed(Exception):
    pass


# A purchase carries far less than the credit that every pair of roles starts with, so no credit is
# counted or returned.
class Purchase:
    def __init__(self, links: Links, digest: str) -> None:
        self.links = links
        self.digest = digest
        self.id = secrets.token_bytes(16)
        self.tickets = {slot: secrets.randbits(64) for slot in CAST}
        self.refusals = {slot: f"start a troupe-node that hosts {CAST[slot][1]}" for slot in CAST}
        self.players: dict[int, tuple[str, int]] = {}  # Each slot's address and actor.
        self.nodes: dict[str, str] = {}
        self.parties: list[str] = []  # The others, once the session has started.
        self.done: set[str] = set()
        self.unread: dict[int, deque[tuple[str, bytes]]] = {slot: deque() for slot in CAST}

    def start(self) -> None:
        next_round = began = time.monotonic()
        while open_slots := [slot for slot in CAST if slot not in self.players]:
            if time.monotonic() > began + CAST_SECONDS:
                slot = open_slots[0]
                self.fail("not_cast", f"nobody took role {CAST[slot][0]}: {self.refusals[slot]}")
            if time.monotonic() >= next_round:
                next_round = time.monotonic() + 1
                for slot in open_slots:
                    self.invite(slot)
            self.serve()
        self.parties = sorted({address for address, _ in self.players.values()})
        parties = [[self.links.bus.address, NODE], *([at, self.nodes[at]] for at in self.parties)]
        grants = [[0, 1, "PythonBuyer"]]
        for slot, (address, actor) in sorted(self.players.items()):
            grants.append([1 + self.parties.index(address), actor, CAST[slot][1]])
        self.tell_all([START, self.id, parties, grants])

    def invite(self, slot: int) -> None:
        role, actor_type = CAST[slot]
        self.links.invite(f"troupe.type.{actor_type}", [
            INVITE, self.id, slot, self.tickets[slot], "Purchase", self.digest, role, {},
            actor_type, 0, msgpack.packb([]), NODE])

    def send(self, slot: int, label: str, *payload: Any) -> None:
        packed = msgpack.packb(payload, unicode_errors="surrogateescape")
        self.links.tell(self.players[slot][0], [MESSAGE, self.id, BUYER, slot, label, packed])

    def receive(self, slot: int, wanted: str) -> Any:
        while not self.unread[slot]:
            self.serve()
        label, payload = self.unread[slot].popleft()
        if label != wanted:
            self.fail("violation", f"{CAST[slot][0]} sent {label}() instead of {wanted}()")
        # Nobody checks that a payload's str is UTF-8.
        return msgpack.unpackb(payload, unicode_errors="backslashreplace")

    def finish(self) -> None:
        self.tell_all([DONE, self.id, 0, []])
        while not self.done.issuperset(self.parties):
            self.serve()

    def tell_all(self, record: Record) -> None:
        for party in self.parties:
            self.links.tell(party, record)

    def fail(self, cause: str, message: str) -> NoReturn:
        self.end({"cause": cause, "message": message})

    # The creator is the first party, so the cause that it names is the one that all get.
    def end(self, failure: dict[str, Any]) -> NoReturn:
        self.tell_all([END, self.id, failure])
        kind = (failure.get("violation") or {}).get("kind", failure["cause"])
        raise SessionFailed(f"{kind}: {failure['message']}")

    def serve(self) -> None:
        for sender, news in self.links.serve():
            if isinstance(news, Lost):
                self.on_lost(sender, news.cause)
            elif news[1] == self.id:
                self.on_record(sender, news[0], news[2:])

    def on_lost(self, peer: str, cause: str) -> None:
        if not self.parties:
            self.players = {slot: at for slot, at in self.players.items() if at[0] != peer}
        elif peer in self.parties and peer not in self.done:
            self.parties.remove(peer)
            self.fail("node_lost", f"node {self.nodes[peer]} {cause}")

    def on_record(self, sender: str, kind: int, fields: list[Any]) -> None:
        if kind == OFFER and self.tickets.get(fields[0]) == fields[1]:
            slot, _, actor, _, self.nodes[sender] = fields[:5]
            if self.players.setdefault(slot, (sender, actor)) != (sender, actor):
                self.links.tell(sender, [RELEASE, self.id, slot, actor])
        elif kind == DECLINE and self.tickets.get(fields[0]) == fields[1]:
            self.refusals[fields[0]] = fields[2]
        elif sender not in self.parties:
            return
        elif kind == MESSAGE and fields[0] in CAST and self.players[fields[0]][0] == sender:
            self.unread[fields[0]].append((fields[2], fields[3]))
        elif kind == DONE:
            self.done.add(sender)
        elif kind in (FAIL, END):
            self.end(fields[0])
