"""Prometheus metrics and JSON logs, from troupe-broker and troupe-node."""

import json
import subprocess
import unittest
from datetime import datetime

from harness import BUILD, ROOT, Case, eventually, fetch

WAREHOUSE = ["--load", BUILD / "lib/troupe/warehouse.so", "--threads", 2]


class Metrics(Case):
    def metrics_url(self, process):
        return next(line for line in process.lines if "metrics at " in line).split()[-1]

    def scrape(self, process):
        """The samples, once promtool has passed them."""
        status, headers, text = fetch(self.metrics_url(process))
        self.assertEqual((status, headers.get_content_type()), (200, "text/plain"))
        check = subprocess.run([ROOT / "scripts/promtool", "check", "metrics"], input=text,
                               capture_output=True, text=True)
        self.assertEqual(check.returncode, 0, check.stdout + check.stderr)
        samples = (line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#"))
        return {name: int(value) for name, value in samples}

    def start_node(self, *flags):
        node = self.start(BUILD / "bin/troupe-node", *WAREHOUSE, *self.bus, *flags)
        node.wait_for("ready")
        return node

    def purchase(self, *flags):
        return self.start(BUILD / "bin/warehouse", *self.bus, "--deadline", "2min", *flags).wait()

    def test_broker_and_node_count_what_happens(self):
        broker = self.start_broker("--metrics", "127.0.0.1:0")
        node = self.start_node("--metrics", 0, "--name", 'odd "name"\\\n')
        self.assertIn("//127.0.0.1:", self.metrics_url(node))
        before = self.scrape(node)
        self.assertEqual(before["troupe_node_messages_sent_total"], 0)
        self.assertIn(r'troupe_node_info{node="odd \"name\"', " ".join(before))
        self.assertEqual(self.scrape(broker)["troupe_broker_connections"], 3)

        self.assertEqual(self.purchase("--sessions", 1), 0)
        eventually(lambda: self.scrape(node)["troupe_node_messages_sent_total"] == 6)
        self.assertEqual(self.purchase("--sessions", 2, "--cheat"), 1)
        eventually(lambda: self.scrape(node)["troupe_node_violations_total"] == 2)
        self.assertGreater(self.scrape(broker)["troupe_broker_delivered_messages_total"], 9)
        self.assertEqual(fetch(self.metrics_url(node).replace("/metrics", "/"))[0], 404)
        self.assertEqual((node.stop(), broker.stop()), (0, 0))

    def test_a_request_for_a_range_gets_the_whole_page(self):
        url = self.metrics_url(self.start_broker("--metrics", 0))
        whole = fetch(url)[2]
        for wanted in ("bytes=0-9", "bytes=-5", "bytes=0-1,5-6", "bytes=9999999-"):
            status, headers, text = fetch(url, headers={"Range": wanted})
            self.assertEqual((status, headers.get_content_type(), text), (200, "text/plain", whole))
            self.assertEqual((headers["Content-Range"], headers["Accept-Ranges"]), (None, "none"))

    def test_a_bridge_has_them_too(self):
        broker = self.start_broker("--metrics", 0, "--amqp", self.rabbitmq_url())
        self.start_node()
        self.assertEqual(self.scrape(broker)["troupe_broker_connections"], 3)

    def test_an_address_that_is_wrong_or_taken(self):
        taken = self.metrics_url(self.start_broker("--metrics", 0)).split("/")[2]
        for address, code, cause in [(taken, 1, "cannot listen on"), ("99999", 2, "is not PORT")]:
            second = self.start(BUILD / "bin/troupe-broker", "--listen", "tcp://127.0.0.1:0",
                                "--metrics", address)
            self.assertEqual(second.wait(), code)
            self.assertIn(cause, second.lines[-1])

    def test_every_log_line_is_json(self):
        broker = self.start_broker("--log-format", "json")
        node = self.start_node("--log-format", "json", "--name", 'two\n"lines"')
        self.purchase("--sessions", 1, "--cheat")
        self.assertEqual((node.stop(), broker.stop()), (0, 0))
        entries = [json.loads(line) for line in broker.lines + node.lines]
        for entry in entries:
            self.assertEqual(list(entry), ["time", "level", "message"])
            datetime.fromisoformat(entry["time"])
        self.assertTrue(any('two\n"lines"' in entry["message"] for entry in entries))
        self.assertTrue(any("Warehouse.scr:" in entry["message"] for entry in entries))


if __name__ == "__main__":
    unittest.main()
