"""Runs nodes through faults and heavy load, and fails if anything is lost or memory grows."""

import argparse
import math
import os
import sys
import time

from faults import BridgeKill, BrokerKill, MemberLoss, Partition, RabbitMqRestart, behind_bridge
from rig import ROOT, Broker, Failed, RabbitMq, Rig, require, require_purchases, until

STREAMS = 100
# Two steps fit in what a link holds, so the sources can send them while the bus is away.
STEPS = 41
FLAT_KIB = 4096
UNLIMITED = 1 << 62
# A payload of 16 MiB, less the list, the number and the length that stand before the filler.
LARGEST_FILLER_BYTES = (16 << 20) - 7


def through_faults(rig, fault, count, short):
    """Numbered messages and purchases both run while the bus breaks `count` times.

    Both are let through in steps, so that neither can finish early. Once a step has begun to
    arrive the bus stops, and the next step is sent into it.
    """
    each, purchases = (600, 1000) if short else (10_000, 20_000)
    bus, near, far = fault.url, fault.near, fault.far
    source = rig.soak_node("source", bus, host=near)
    sink = rig.soak_node("sink", bus, "--sink", "Sink", host=far)
    office = rig.soak_node("office", bus, "--authenticator", host=near)
    rig.node("store", bus, ["Warehouse"], host=far)
    rig.node("street", bus, ["Customer", "Shop"], host=near)
    source.run(STREAMS, each, filler_bytes=100)
    warehouse = rig.warehouse(bus, purchases, host=near)

    def allow(step):
        source.command(allow=each * step // STEPS)
        office.command(allow=purchases * step // STEPS)
        return STREAMS * (each * step // STEPS), purchases * step // STEPS

    # Every stream is open before the first fault.
    until(lambda: source.sound_status()["actors"] == STREAMS == sink.status()["actors"], "streams")
    for number in range(1, count + 1):
        step = 2 * math.ceil(STEPS // 2 * (number - 0.5) / count)
        messages, logins = allow(step - 2)
        sink.reach("read", messages)
        office.reach("read", logins)
        allow(step - 1)
        until(lambda: office.status()["read"] > logins and sink.status()["read"] > messages,
              "the step to begin", pause_seconds=0.001)
        fault.begin()
        messages, logins = allow(step)
        source.reach("sent", messages)
        resent, read = source.status()["resent"], sink.status()["read"]
        bought = office.status()["read"]
        require(read < messages, "the fault met no message on its way")
        require(not warehouse.silent, "warehouse ended before the fault")
        fault.end()
        ended_at = time.monotonic()
        until(lambda: source.sound_status() and sink.status()["read"] >= messages, "the streams")
        resent = source.status()["resent"] - resent
        require(resent > 0 or not fault.loses_frames, "the fault lost no frame")
        print(f"{number}: {fault.name} at message {read} and purchase {bought}, with "
              f"{messages - read} messages on their way; {resent} frames were sent again, and "
              f"all had come {time.monotonic() - ended_at:.1f}s after the fault ended")
    allow(STEPS)
    source.reach("completed", STREAMS)
    read = sink.status()["read"]
    require(read == STREAMS * each, f"the sinks read {read} messages")
    office.reach("read", purchases)
    require_purchases(warehouse, purchases)
    print(f"{read} messages in {STREAMS} sessions came once and in order, and {purchases} "
          "purchases completed; no session failed")


def require_flat(processes, node, count, start, length):
    """Compares the most memory in the first half of the work with the most in the second."""
    samples = []
    for tenth in range(1, 11):
        node.reach(count, start + length * tenth // 10)
        samples.append([process.resident_kib() for process in processes])
    for process, sizes in zip(processes, zip(*samples)):
        print(f"{process.name}: {' '.join(map(str, sizes))} KiB at each tenth")
    for process, sizes in zip(processes, zip(*samples)):
        require(max(sizes[5:]) - max(sizes[:5]) <= FLAT_KIB, f"{process.name} has grown")


def source_and_sink(rig, bus):
    source = rig.soak_node("source", bus)
    source.command(allow=UNLIMITED)
    return source, rig.soak_node("sink", bus, "--sink", "Sink")


def slow_receiver(rig, short):
    broker = Broker(rig)
    source, sink = source_and_sink(rig, broker.url)
    fast, slow_seconds = (50_000, 2) if short else (500_000, 60)
    filler_bytes = 1000
    began = time.monotonic()
    source.run(1, fast, filler_bytes=filler_bytes)
    source.reach("completed", 1)
    pause = 100 * (time.monotonic() - began) / fast
    source.run(1, UNLIMITED, filler_bytes=filler_bytes, pause_ns=int(pause * 1e9))
    print(f"the source can send {100 / pause:.0f} messages a second, and the sink now reads "
          f"at most {1 / pause:.0f}")
    require_flat([source, sink, broker.process], sink, "read", fast, int(slow_seconds / pause))
    ahead = source.status()["sent"] - sink.status()["read"]
    print(f"the source is {ahead} messages ahead")
    require(ahead * filler_bytes <= 1 << 20, "the source has run past its credit")


def short_sessions(rig, short):
    broker = Broker(rig)
    source, sink = source_and_sink(rig, broker.url)
    sessions = 30_000 if short else 1_000_000
    source.run(sessions, 1, at_once=100)
    require_flat([source, sink, broker.process], source, "completed", 0, sessions)
    for node in (source, sink):
        until(lambda: node.status()["sessions"] == node.status()["actors"] == 0, "an empty node")
    print(f"{sessions} sessions completed, and neither node holds a session or an actor")


def large_payload(rig, short):
    server = RabbitMq(rig)
    messages = 1 if short else 5
    for way in ("directly", "through a bridge"):
        url = server.fresh_url()
        bus = url if way == "directly" else Broker(rig, "--amqp", url).url
        source, sink = source_and_sink(rig, bus)
        source.run(1, messages, filler_bytes=LARGEST_FILLER_BYTES)
        source.reach("completed", 1)
        require(sink.status()["read"] == messages, "the sink did not read every payload")
        print(f"{messages} payloads of 16 MiB came {way}")


def leftovers(rig, short):
    """Warehouse on AMQP and through a bridge, and then what RabbitMQ still holds of it."""
    server = RabbitMq(rig)
    sessions = 200 if short else 10_000
    places = {(way, ending): server.fresh_url()
              for way in ("directly", "through a bridge") for ending in ("stop", "kill")}
    nodes = []
    for (way, ending), url in places.items():
        bus = url if way == "directly" else Broker(rig, "--amqp", url).url
        nodes += [(rig.node("store", bus, ["Warehouse"]), ending),
                  (rig.node("street", bus, ["Customer", "Authenticator", "Shop"]), ending)]
        require_purchases(rig.warehouse(bus, sessions), sessions)

    def held():
        lines = server.script("ctl", "eval", '''[io:format("~w ~0p~n", [Kind, Each]) || {Kind, All}
            <- [{exchange, rabbit_exchange:list_names()}, {queue, rabbit_amqqueue:list_names()},
            {binding, rabbit_binding:list(<<"/">>)}], Each <- All], ok.''').splitlines()
        return {place: [line.split()[0] for line in lines if url.rpartition("=")[2] in line]
                for place, url in places.items()}

    before = held()
    for kinds in before.values():
        require(set(kinds) == {"exchange", "queue", "binding"}, f"running nodes show as {kinds}")
    for node, ending in nodes:
        getattr(node, ending)()
    until(lambda: not any(held().values()), "RabbitMQ to hold nothing", pause_seconds=1)
    for (way, ending), kinds in before.items():
        print(f"{sessions} purchases {way}: {len(kinds)} exchanges, queues and bindings while the "
              f"nodes ran, and none after {'SIGTERM' if ending == 'stop' else 'SIGKILL'}")


def with_fault(make, count, short_count):
    return lambda rig, short: through_faults(rig, make(rig), short_count if short else count, short)


SCENARIOS = {
    "broker": with_fault(BrokerKill, 20, 3),
    "bridge": with_fault(BridgeKill, 20, 2),
    "rabbitmq": with_fault(RabbitMqRestart, 2, 1),
    "rabbitmq-bridged": with_fault(lambda rig: behind_bridge(rig, RabbitMqRestart(rig)), 2, 1),
    "cluster": with_fault(MemberLoss, 1, 1),
    "cluster-bridged": with_fault(lambda rig: behind_bridge(rig, MemberLoss(rig)), 1, 1),
    "partition": with_fault(Partition, 3, 1),
    "slow-receiver": slow_receiver,
    "short-sessions": short_sessions,
    "leftovers": leftovers,
    "large-payload": large_payload,
}


def main():
    parser = argparse.ArgumentParser("scripts/soak", description=__doc__)
    parser.add_argument("scenario", nargs="?", default="broker", choices=SCENARIOS)
    parser.add_argument("--short", action="store_true", help="run the form that the tests run")
    parser.add_argument("--inside-hosts", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.scenario == "partition" and not arguments.inside_hosts:
        with_hosts = ROOT / "scripts/lib/with-hosts"
        os.execv(with_hosts, [with_hosts, ",".join(Partition.HOSTS), sys.executable, *sys.argv,
                              "--inside-hosts"])
    sys.stdout.reconfigure(line_buffering=True)
    with Rig() as rig:
        try:
            SCENARIOS[arguments.scenario](rig, arguments.short)
        except Failed as failure:
            sys.exit(f"{rig.logs()}\nsoak: {failure}")


if __name__ == "__main__":
    main()
