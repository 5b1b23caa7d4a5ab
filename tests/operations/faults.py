"""The ways in which a soak breaks its bus. `begin` stops all traffic, and `end` lets it resume."""

import signal
import time

from rig import Broker, RabbitMq, output_of


class Fault:
    # Whether the frames that were sent after `begin` are lost, so that nodes must resend them.
    loses_frames = True
    # Where the senders and the receivers run.
    near = far = None


class BrokerKill(Fault):
    """Freezing the broker first makes sure that it dies with messages on their way through it."""

    name = "the broker was killed"

    def __init__(self, rig, *flags):
        self.broker = Broker(rig, *flags)
        self.url = self.broker.url

    def begin(self):
        self.broker.process.signal(signal.SIGSTOP)

    def end(self):
        self.broker.process.kill()
        self.broker.start()


class BridgeKill(BrokerKill):
    name = "the bridge was killed"

    def __init__(self, rig):
        super().__init__(rig, "--amqp", RabbitMq(rig).fresh_url())


class RabbitMqRestart(Fault):
    """SIGKILL and an orderly shutdown, in turn."""

    loses_frames = False

    def __init__(self, rig):
        self.server = RabbitMq(rig, members=1)
        self.url = self.server.url

    def begin(self):
        self.loses_frames = not self.loses_frames
        self.name = "RabbitMQ was " + ("killed" if self.loses_frames else "shut down")
        self.server.script("freeze-member" if self.loses_frames else "stop-member", "1")

    def end(self):
        self.server.script("kill-member", "1")
        self.server.script("start-member", "1")


class MemberLoss(Fault):
    """Every connection is to the first member, which holds every queue and does not come back."""

    name = "one of three members was killed"

    def __init__(self, rig):
        self.cluster = RabbitMq(rig, members=3)
        self.url = self.cluster.url

    def begin(self):
        self.cluster.script("freeze-member", "1")

    def end(self):
        self.cluster.script("kill-member", "1")


def behind_bridge(rig, fault):
    fault.url = Broker(rig, "--amqp", fault.url).url
    return fault


class Partition(Fault):
    """The far host's packets vanish, with no error at either end. TCP itself resends them."""

    HOSTS = ("hub", "near", "far")
    SECONDS = 5
    name = f"the network was cut for {SECONDS}s"
    loses_frames = False
    near, far = "near", "far"

    def __init__(self, rig):
        Broker(rig, "--insecure", listen="tcp://0.0.0.0:5670", host="hub")
        self.url = "tcp://hub:5670"

    def begin(self):
        output_of("ip", "link", "set", "far", "nomaster")
        self.ends_at = time.monotonic() + self.SECONDS

    def end(self):
        time.sleep(max(0, self.ends_at - time.monotonic()))
        output_of("ip", "link", "set", "far", "master", "switch")
