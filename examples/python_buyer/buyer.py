#!/usr/bin/python3
"""Plays the buyer in Purchase against the nodes that host warehouse.so.

The order goes out unchecked, so a wrong one shows what the seller's monitor makes of it.
"""

import argparse
import re
import select
import sys
from pathlib import Path

from bus import AmqpBus, Bus, BusError, ZeroMqBus
from links import Links
from purchase import AUTH, SELLER, Purchase, SessionFailed

REPLIES = {"buy": "deliver", "req": "price"}


def ask_for_order(purchase: Purchase) -> list[str]:
    print("order (buy PRODUCT, req PRODUCT or quit):", flush=True)
    while not select.select([sys.stdin], [], [], 0)[0]:
        purchase.serve()
    return sys.stdin.readline().split() or ["quit"]


def play(purchase: Purchase, arguments: argparse.Namespace) -> None:
    purchase.start()
    if not arguments.cheat:
        purchase.send(SELLER, "login", arguments.user)
        print("auth", *purchase.receive(AUTH, "auth"), flush=True)
    label, *payload = arguments.order or ask_for_order(purchase)
    purchase.send(SELLER, label, *payload)
    if label in REPLIES:
        print(REPLIES[label], *purchase.receive(SELLER, REPLIES[label]), flush=True)
    purchase.finish()
    print("completed")


def connect(arguments: argparse.Namespace) -> Bus:
    if arguments.bus.startswith("amqp"):
        return AmqpBus(arguments.bus)
    return ZeroMqBus(arguments.bus, arguments.key, arguments.broker_key)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bus", default="tcp://127.0.0.1:5670", help="tcp://… or amqp://…")
    parser.add_argument("--key", type=Path, help="this program's secret key file")
    parser.add_argument("--broker-key", type=Path, help="the broker's public key file")
    parser.add_argument("--protocol", type=Path, required=True,
                        help="the output of `troupe project Warehouse.scr Purchase Buyer`")
    parser.add_argument("--user", default="ada")
    parser.add_argument("--cheat", action="store_true", help="order without logging in")
    parser.add_argument("order", nargs="*", help="such as `buy tea`; by default it is asked for")
    arguments = parser.parse_args()
    if bool(arguments.key) != bool(arguments.broker_key):
        parser.error("--key and --broker-key go together")
    try:
        digest = re.search(rb'digest "(\w+)"', arguments.protocol.read_bytes())
        if not digest:
            sys.exit(f"buyer: {arguments.protocol} has no digest; make it with troupe project")
        links = Links(connect(arguments))
        try:
            play(Purchase(links, digest[1].decode()), arguments)
        finally:
            links.close()
    except (BusError, SessionFailed, OSError) as error:
        sys.exit(f"buyer: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
