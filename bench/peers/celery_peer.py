"""Celery on RabbitMQ, the paper's base: a task that returns its argument, called and awaited."""

import argparse
import json
import multiprocessing
import os
import statistics
import time

from celery import Celery

PAYLOAD = "x" * 64
PATIENCE_SECONDS = 40


def echo(text: str) -> str:
    return text


def make_app(url: str) -> Celery:
    """Results come back on a queue, with no polling, and nothing is written to disk."""
    app = Celery(broker=url, backend="rpc://")
    app.conf.update(task_default_queue=f"celery.{os.getpid()}",
                    task_default_delivery_mode="transient", result_persistent=False,
                    task_serializer="pickle", result_serializer="pickle",
                    accept_content=["pickle"], worker_disable_rate_limits=True)
    return app


def work(app: Celery) -> None:
    """The solo pool runs a task in the thread that received it."""
    os.environ["C_FORCE_ROOT"] = "1"
    app.Worker(pool="solo", quiet=True, loglevel="ERROR", without_gossip=True,
               without_mingle=True, without_heartbeat=True).start()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, required=True)
    parser.add_argument("--bus", required=True)
    arguments = parser.parse_args()
    app = make_app(arguments.bus)
    task = app.task(echo, name="echo")
    worker = multiprocessing.Process(target=work, args=(app,))
    worker.start()

    def round_trip_us() -> float:
        began = time.perf_counter()
        if task.delay(PAYLOAD).get(timeout=PATIENCE_SECONDS) != PAYLOAD:
            raise RuntimeError("a pong does not match its ping")
        return (time.perf_counter() - began) * 1e6

    try:
        for _ in range(arguments.n // 10 + 1):
            round_trip_us()
        times = [round_trip_us() for _ in range(max(arguments.n, 2))]
    finally:
        worker.kill()
    percentiles = statistics.quantiles(times, n=100, method="inclusive")
    print(json.dumps({"value": statistics.mean(times), "count": len(times),
                      "p50": percentiles[49], "p99": percentiles[98]}))


if __name__ == "__main__":
    main()
