"""Serving protocols on a bus, and fetching them by name and digest."""

import json
import unittest

import msgpack
from harness import BUILD, Case, RawClient, eventually

GREETING = "module shop.Greeting;\nglobal protocol Hello(role A, role B) { hi() from A to B; }\n"
VISIT = """module shop.Visit;
import shop.Greeting;
global protocol Visit(role A, role B) { do shop.Greeting.Hello(A, B); bye() from B to A; }
"""


class Sharing(Case):
    def setUp(self):
        super().setUp()
        self.served, self.cache = self.folder / "served", self.folder / "cache"
        (self.served / "shop").mkdir(parents=True)
        (self.served / "shop/Greeting.scr").write_text(GREETING)
        (self.served / "shop/Visit.scr").write_text(VISIT)

    def node(self, *flags):
        return self.start(BUILD / "bin/troupe-node", "--threads", 1, *self.bus, *flags)

    def serve(self, *flags):
        """Starts a server, and returns it with the digest of Visit."""
        server = self.node("--serve-protocols", self.served, *flags)
        return server, server.wait_for("serving Visit@")

    def fetch(self, *words, code=0):
        return self.troupe("protocols", "fetch", "--protocol-cache", self.cache, *words, code=code)


class OnZeroMq(Sharing):
    def test_fetches_with_imports_and_then_from_the_cache(self):
        server, digest = self.serve()
        listing = self.troupe("protocols", "list", "--wait", "5s", *self.bus).stdout
        self.assertRegex(listing, rf"^Hello [0-9a-f]{{32}}\nVisit {digest}\n$")
        copy = self.folder / "copy"
        self.fetch("Visit", digest, "-o", copy, "--wait", "2min", *self.bus)
        self.assertEqual((copy / "shop/Greeting.scr").read_text(), GREETING)
        self.troupe("check", copy / "shop/Visit.scr")
        self.assertEqual(server.stop(), 0)
        self.assertEqual(self.fetch("Visit", digest).stdout, VISIT)
        self.assertNotIn(str(self.folder), (self.cache / f"{digest}.json").read_text())


class OnRabbitMq(OnZeroMq):
    on_rabbitmq = True


class Verifying(Sharing):
    def test_a_file_in_the_dialect_of_nuscr_is_shared(self):
        source = "(* Short *) protocol Bid(role A, role B) { bid(x': int{x' > 0}) from A to B; }\n"
        (self.served / "Bid.nuscr").write_text(source)
        digest = self.node("--serve-protocols", self.served).wait_for("serving Bid@")
        self.fetch("Bid", digest, "-o", self.folder / "copy", "--wait", "2min", *self.bus)
        self.assertEqual((self.folder / "copy/Bid.nuscr").read_text(), source)

    def test_a_folder_that_the_first_release_served_is_still_served(self):
        (self.served / "Nested.nuscr").write_text("nested protocol N(role A) { }")
        (self.served / "Grow.scr").write_text(
            "global protocol Grow(role A, role B) { m() from A to B; Grow(B, new B); }")
        server = self.node("--serve-protocols", self.served)
        digest = server.wait_for("serving Grow@")
        for cause in ("troupe check refuses this: Grow recurses", "Troupe does not read nested"):
            self.assertIn(cause, "\n".join(server.lines))
        text = self.fetch("Grow", digest, "--wait", "2min", *self.bus).stdout
        self.assertEqual(server.stop(), 0)
        self.assertEqual(self.fetch("Grow", digest).stdout, text)

    def test_a_node_fetches_before_it_starts(self):
        _, digest = self.serve()
        self.node("--load", BUILD / "lib/troupe/warehouse.so", "--protocol-cache", self.cache,
                  "--fetch-protocol", f"Visit@{digest}").wait_for("ready")
        self.assertEqual(self.fetch("Visit", digest).stdout, VISIT)

    def test_says_which_version_is_served_instead(self):
        _, digest = self.serve()
        eventually(lambda: f"a server has it as {digest}" in self.fetch(
            "Visit", "0" * 32, "--wait", "500ms", *self.bus, code=1).stderr)
        self.assertIn("is not a digest", self.fetch("Visit", "../x", code=1).stderr)
        self.assertIn("not in the cache", self.fetch("Visit", digest, code=1).stderr)

    def test_an_altered_cache_is_fetched_again(self):
        _, digest = self.serve()
        self.fetch("Visit", digest, "--wait", "2min", *self.bus)
        cached = self.cache / f"{digest}.json"
        cached.write_text(cached.read_text().replace("hi()", "ho()"))
        self.assertIn("its text has the digest", self.fetch("Visit", digest, code=1).stderr)
        self.fetch("Visit", digest, "--wait", "2min", *self.bus)
        self.assertIn("hi()", cached.read_text())

    def test_wrong_answers_are_passed_over(self):
        server, digest = self.serve()
        self.fetch("Visit", digest, "--wait", "2min", *self.bus)
        server.stop()
        cached = self.cache / f"{digest}.json"
        right = json.loads(cached.read_text())
        cached.unlink()
        projected = (f'local protocol Visit at W(role W[1..2]) format 1 digest "{digest}" '
                     'from "Visit.scr" messages hi() { hi() from W[1] to W[2] @1; }')
        visit, greeting = right["files"]
        wrong_files = [[visit | {"text": VISIT.replace("bye", "buy")}, greeting],
                       [visit | {"path": "../escaped.scr"}, greeting],
                       [{"path": "Visit.scr", "text": projected}], [], 5]

        mock = RawClient(self)
        mock.listen_on("troupe.protocols")
        fetcher = self.start(BUILD / "bin/troupe", "protocols", "fetch", "Visit", digest, *self.bus,
                             "--protocol-cache", self.cache, "--wait", "2min")
        _, _, asker, question = mock.next("message")
        for bundle in [*(right | {"files": files} for files in wrong_files), right]:
            letter = [1, msgpack.unpackb(question)[1], "bundle", bundle]
            mock.request("send", asker, msgpack.packb(letter))
        self.assertEqual(fetcher.wait(), 0)
        self.assertEqual(json.loads(cached.read_text()), right)

    def test_a_file_of_the_users_is_not_written_over(self):
        _, digest = self.serve()
        (self.served / "shop/Greeting.scr").write_text("mine")
        done = self.fetch("Visit", digest, "-o", self.served, "--wait", "2min", *self.bus, code=1)
        self.assertIn("exists and differs", done.stderr)
        self.assertEqual((self.served / "shop/Greeting.scr").read_text(), "mine")

    def test_a_folder_that_cannot_be_served(self):
        (self.served / "Wrong.scr").write_text("global protocol {")
        self.cache.mkdir()
        for folder, cause in [(self.served, "Wrong.scr:1:"), (self.cache, "no global protocol"),
                              (self.folder / "absent", "cannot read the folder")]:
            node = self.node("--serve-protocols", folder)
            self.assertEqual(node.wait(), 1)
            self.assertIn(cause, "\n".join(node.lines))

    def test_fetching_and_serving_take_rights(self):
        keys = self.start_keyed_broker(server="", reader="publish=troupe.protocols",
                                       other="publish=news")
        _, digest = self.serve(*keys["server"])
        flags = ["Visit", digest, "--wait", "2min", *self.bus]
        self.assertIn("lacks publish=troupe.protocols",
                      self.fetch(*flags, *keys["other"], code=1).stderr)
        self.assertEqual(self.fetch(*flags, *keys["reader"]).stdout, VISIT)
        self.node("--serve-protocols", self.served, *keys["reader"]).wait_for("cannot serve")


if __name__ == "__main__":
    unittest.main()
