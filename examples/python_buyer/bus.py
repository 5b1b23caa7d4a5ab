"""An inbox on the bus, over ZeroMQ or AMQP, as docs/wire-bus.md describes it.

Neither class promises delivery. What is sent while the connection is broken is dropped, and the
links above send it again.
"""

import re
import secrets
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import msgpack
import pika
import zmq

CONNECT_SECONDS = 10
Delivery = tuple[str, bytes]  # The sender's address, and the body.


class BusError(Exception):
    pass


def read_key(path: Path) -> bytes:
    key = re.search(rb"^[^#\s]+[ \t]+(\S{40})(\s|$)", path.read_bytes(), re.MULTILINE)
    if not key:
        raise BusError(f"{path} is not a key file; make one with troupe keygen")
    return key[1]


class ZeroMqBus:
    def __init__(self, url: str, key: Path | None, broker_key: Path | None) -> None:
        self.url = url
        self.keys = (read_key(key), read_key(broker_key)) if key and broker_key else None
        self.hello = ["hello", secrets.token_hex(8), secrets.token_bytes(16)]
        self.address = ""
        try:
            self.dial()
        except zmq.ZMQError as error:
            raise BusError(f"cannot connect: {error}; check the URL") from error
        deadline = time.monotonic() + CONNECT_SECONDS
        while not self.address:
            if time.monotonic() > deadline:
                raise BusError(f"no answer from {url}; start troupe-broker, or check the keys")
            self.receive(0.1)

    def dial(self) -> None:
        self.welcomed = False
        self.dialled_at = time.monotonic()
        self.socket = zmq.Context.instance().socket(zmq.DEALER)
        self.socket.routing_id = secrets.token_hex(16).encode()
        self.socket.linger = 0
        if self.keys:
            self.socket.curve_secretkey, self.socket.curve_serverkey = self.keys
            self.socket.curve_publickey = zmq.curve_public(self.keys[0])
        self.socket.connect(self.url)
        self.write(self.hello)

    def write(self, request: list[Any]) -> None:
        if self.welcomed or request is self.hello:
            with suppress(zmq.Again):
                self.socket.send(b"\x01" + msgpack.packb(request), zmq.DONTWAIT)

    def send(self, address: str, body: bytes) -> None:
        self.write(["send", address, body])

    def publish(self, exchange: str, body: bytes) -> None:
        self.write(["publish", exchange, "", body])

    # ZeroMQ reconnects by itself, and a broker that has not heard the hello answers `goodbye`.
    def receive(self, seconds: float) -> list[Delivery]:
        event, *fields = [""]
        if self.socket.poll(int(seconds * 1000)):
            event, *fields = msgpack.unpackb(self.socket.recv()[1:])
        if event == "message":
            return [(fields[2], fields[3])]
        if event == "welcome":
            self.address, self.welcomed = fields[0], True
        elif event == "goodbye" and fields[1]:
            raise BusError(fields[0])
        elif event == "goodbye" or (not self.welcomed and time.monotonic() > self.dialled_at + 2):
            self.socket.close()
            self.dial()
        return []

    def close(self) -> None:
        self.write(["bye"])
        self.socket.context.destroy(linger=1000)


class AmqpBus:
    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        query = dict(parse_qsl(parts.query))
        self.prefix = query.pop("prefix", "")
        self.arrived: list[Delivery] = []
        try:
            self.server = pika.URLParameters(parts._replace(query=urlencode(query)).geturl())
            user = self.server.credentials.username
            self.address = f"{user}:{secrets.token_hex(8)}"
            self.stamp = pika.BasicProperties(user_id=user, reply_to=self.address)
            self.dial()
        except (pika.exceptions.AMQPError, ValueError) as error:
            raise BusError(f"cannot connect to RabbitMQ: {error!r}; check the URL") from error

    def dial(self) -> None:
        self.connection = pika.BlockingConnection(self.server)
        self.channel = self.connection.channel()
        inbox = f"{self.prefix}inbox.{self.address}"
        self.channel.queue_declare(inbox, exclusive=True)
        self.channel.basic_consume(inbox, self.on_message, auto_ack=True)

    def on_message(self, _channel: Any, _method: Any, stamp: Any, body: bytes) -> None:
        # RabbitMQ vouches for the user alone.
        if stamp.user_id and (stamp.reply_to or "").rpartition(":")[0] == stamp.user_id:
            self.arrived.append((stamp.reply_to, body))

    def send(self, address: str, body: bytes) -> None:
        with suppress(pika.exceptions.AMQPError):
            self.channel.basic_publish("", f"{self.prefix}inbox.{address}", body, self.stamp)

    # An exchange that does not exist closes the channel, so this one gets a channel to itself.
    def publish(self, exchange: str, body: bytes) -> None:
        with suppress(pika.exceptions.AMQPError), self.connection.channel() as channel:
            channel.basic_publish(self.prefix + exchange, "", body, self.stamp)

    def receive(self, seconds: float) -> list[Delivery]:
        try:
            if not self.channel.is_open:
                self.close()
                self.dial()
            self.connection.process_data_events(seconds)
        except pika.exceptions.AMQPError:
            time.sleep(seconds)
        arrived, self.arrived = self.arrived, []
        return arrived

    def close(self) -> None:
        with suppress(pika.exceptions.AMQPError):
            self.connection.close()


Bus = ZeroMqBus | AmqpBus
