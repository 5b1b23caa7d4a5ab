"""Every case: what is run, at what size, and the targets."""

from .model import Case, Check, Command, Row

MICROSECONDS = "µs"
MESSAGES = "messages/s"
SESSIONS = "sessions/s"
CAF, ERLANG, NATS = ("CAF",), ("Erlang",), ("NATS",)


def troupe(words: str, n: int) -> Command:
    return Command(f"troupe-bench {words} --repeats 1", n)


def nats(words: str, n: int) -> Command:
    return Command(f"peer-nats {words} --bus {{nats}}", n)


def caf_rows(words: str, n: int, unit: str, result: int | None = None) -> list[Row]:
    """One thread is often faster than all, so both are run and the better counts."""
    return [Row(f"CAF, {label}", Command(f"peer-caf {words} --threads {threads}", n, result), unit)
            for label, threads in (("one thread", "1"), ("all cores", "{cores}"))]


def erlang_rows(case: str, n: int, unit: str) -> list[Row]:
    def command(threads: str) -> Command:
        return Command(f"erl -noshell +S {threads} -pa {{bin}} -run erlang_peer main {case}", n)

    return [Row("Erlang, one thread", command("1"), unit),
            Row("Erlang, all cores", command("{cores}"), unit)]


def in_process_cases(scale: int) -> list[Case]:
    steps = troupe("monitor-step", 10_000_000 // scale)
    cost = troupe("monitor-cost", 2_000_000 // scale)
    idle = troupe("idle-sessions", 1_000_000 // scale)
    return [
        Case("local-rtt",
             [Row("Troupe", troupe("local-rtt", 1_000_000 // scale), MICROSECONDS),
              *erlang_rows("local-rtt", 300_000 // scale, MICROSECONDS),
              *caf_rows("local-rtt", 200_000 // scale, MICROSECONDS)],
             [Check("Troupe", ERLANG, at_most=0.8), Check("Troupe", CAF, at_most=0.5)], 9),
        Case("local-stream",
             [Row("Troupe", troupe("local-stream", 4_000_000 // scale), MESSAGES),
              *erlang_rows("local-stream", 1_000_000 // scale, MESSAGES),
              *caf_rows("local-stream", 1_000_000 // scale, MESSAGES)],
             [Check("Troupe", ERLANG + CAF, at_least=2)], 9),
        Case("monitor-step",
             [Row("100 states", steps, "ns", "states_100"),
              Row("1,000 states", steps, "ns", "states_1000"),
              Row("10,000 states", steps, "ns", "states_10000"),
              Row("Allocations", steps, "allocations", "allocations")],
             [Check("10,000 states", ("100 states",), at_most=1.5),
              Check("Allocations", at_most=0)], 3),
        Case("monitor-cost",
             [Row("On broker-rtt", cost, "ratio", "broker_rtt"),
              Row("On local-stream", cost, "ratio", "local_stream")],
             [Check("On broker-rtt", at_most=1.05), Check("On local-stream", at_most=1.25)], 14),
        Case("idle-sessions",
             [Row("Each role, with its actor", idle, "bytes"),
              Row("Ping-pong beside them, over alone", idle, "ratio", "slowdown")],
             [Check("Each role, with its actor", at_most=1024),
              Check("Ping-pong beside them, over alone", at_most=1.2)], 12),
        Case("kfork-threads",
             [Row("Two threads over one", troupe("kfork-threads", 500 // scale), "ratio")],
             [Check("Two threads over one", at_least=1.7)], 4),
    ]


def fibonacci(n: int) -> int:
    return 1 if n <= 2 else fibonacci(n - 1) + fibonacci(n - 2)


def savina_cases(scale: int) -> list[Case]:
    def case(name: str, n: int, result: int, seconds: float) -> Case:
        alone = Command(f"savina {name} --threads 1", n, result)
        return Case(name, [Row("Troupe", Command(f"savina {name}", n, result), "ms"),
                           Row("Troupe, one thread", alone, "ms"),
                           *caf_rows(name, n, "ms", result)],
                    [Check("Troupe", CAF, at_most=1),
                     Check("Troupe, one thread", CAF, at_most=1)], seconds)

    hops, tasks, pings, meals = (n // scale for n in (1_000_000, 20_000, 5_000, 10_000))
    depth = 25 if scale == 1 else 10
    return [case("ring", hops, hops, 4), case("fibonacci", depth, fibonacci(depth), 6),
            case("kfork", tasks, 60 * tasks, 5), case("big", pings, 120 * pings, 10),
            case("philosophers", meals, 20 * meals, 6)]


def beside_nats(name: str, variants: list[tuple[str, str, str, int]], seconds: float) -> Case:
    """Each variant is a label, Troupe's case, the flags for both, and the size."""
    rows, checks = [], []
    for label, case, flags, n in variants:
        panel = label if "--payload" in flags else ""
        for who, command in (("Troupe", troupe(f"{case} {flags}", n)),
                             ("NATS", nats(f"stream {flags}", n))):
            rows.append(Row(f"{who}, {label}", command, MESSAGES, panel=panel))
        checks.append(Check(f"Troupe, {label}", (f"NATS, {label}",)))
    return Case(name, rows, checks, seconds)


def broker_cases(scale: int) -> list[Case]:
    messages, rounds, sessions = 1_000_000 // scale, 2_500 // scale, 1_000 // scale
    stream, rtt = troupe("broker-stream", 2 * messages), troupe("broker-rtt", rounds)
    return [
        Case("broker-stream",
             [Row("Troupe", stream, MESSAGES), Row("NATS", nats("stream", messages), MESSAGES)],
             [Check("Troupe", NATS, at_least=2.5)], 9),
        Case("ping-pongs",
             [Row("Plain actors", troupe("plain-rtt", rounds), MICROSECONDS),
              Row("RecPingPong, monitors off", troupe("broker-rtt --monitor off", rounds),
                  MICROSECONDS),
              Row("RecPingPong, enforcing", rtt, MICROSECONDS),
              Row("FlatPingPong, monitors off", troupe("session-rtt --monitor off", sessions),
                  MICROSECONDS),
              Row("FlatPingPong, enforcing", troupe("session-rtt", sessions), MICROSECONDS)],
             [Check("FlatPingPong, enforcing", ("RecPingPong, enforcing",), at_most=4),
              Check("RecPingPong, enforcing", ("Plain actors",))], 11),
        beside_nats("payloads",
                    [(label, "broker-stream", f"--payload {size}", n // scale)
                     for label, size, n in (("1 KiB", 1 << 10, 100_000), ("64 KiB", 1 << 16, 2_000),
                                            ("1 MiB", 1 << 20, 150))], 8),
        beside_nats("fanout",
                    [(label, "fanout", f"--consumers {count}", messages // count)
                     for label, count in (("1 consumer", 1), ("10 consumers", 10),
                                          ("100 consumers", 100))], 11),
        beside_nats("nodes",
                    [(f"{count} nodes", "fanout", f"--consumers {count} --nodes {count}",
                      messages // count) for count in (10, 100)], 12),
        Case("curve",
             [Row("Stream, in the clear", troupe("broker-stream", messages), MESSAGES),
              Row("Stream, CURVE", troupe("broker-stream --curve", messages), MESSAGES),
              Row("Round trip, in the clear", rtt, MICROSECONDS),
              Row("Round trip, CURVE", troupe("broker-rtt --curve", rounds), MICROSECONDS)],
             [Check("Stream, CURVE", ("Stream, in the clear",)),
              Check("Round trip, CURVE", ("Round trip, in the clear",))], 8),
        Case("idle-cpu",
             [Row("Two nodes and a broker", troupe("idle-cpu", 3_000 // scale), "% of a core")],
             [Check("Two nodes and a broker", at_most=0.5)], 5),
    ]


def rabbitmq_cases(scale: int) -> list[Case]:
    """Last, so that RabbitMQ does not run beside the others."""
    rounds = 2_500 // scale
    return [
        Case("broker-rtt",
             [Row("Troupe", troupe("broker-rtt", rounds), MICROSECONDS),
              Row("ZeroMQ relay", Command("peer-zeromq rtt", rounds), MICROSECONDS),
              Row("NATS", nats("rtt", rounds), MICROSECONDS),
              *caf_rows("remote-rtt", rounds // 2, MICROSECONDS),
              Row("Celery", Command("/usr/bin/python3 bench/peers/celery_peer.py --bus {rabbitmq}",
                                    rounds // 10), MICROSECONDS)],
             [Check("Troupe", ("ZeroMQ",), at_most=1.1), Check("Troupe", NATS),
              Check("Troupe", CAF), Check("Troupe", ("Celery",))], 22),
        Case("amqp-stream",
             [Row("Troupe", troupe("amqp-stream --bus {rabbitmq}", 1_000_000 // scale), MESSAGES),
              Row("rabbitmq-c", Command("peer-rabbitmq stream --bus {rabbitmq}", 40_000 // scale),
                  MESSAGES)],
             [Check("Troupe", ("rabbitmq-c",), at_least=10)], 8),
        Case("session-open",
             [Row("Troupe", troupe("session-open", 30_000 // scale), SESSIONS),
              Row("RabbitMQ", Command("peer-rabbitmq sessions --bus {rabbitmq}", 200 // scale),
                  SESSIONS)],
             [Check("Troupe", ("RabbitMQ",), at_least=50)], 7),
    ]


def all_cases(scale: int = 1) -> list[Case]:
    """Sizes are divided by `scale`."""
    return [*in_process_cases(scale), *savina_cases(scale), *broker_cases(scale),
            *rabbitmq_cases(scale)]
