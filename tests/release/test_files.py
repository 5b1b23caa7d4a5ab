"""Files that the release wrote or read mean the same to this tree."""

import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor

from rig import ROOT, Failed
from versions import NEW, OLD, SOURCE, ReleaseTest

CORPUS = ROOT.parent / "shared/scribble-corpus"


def protocols_under(folder):
    return [(file, name) for file in sorted(folder.rglob("*.scr"))
            for name in re.findall(r"(?<!aux )global protocol (\w+)",
                                   file.read_text(errors="replace"))]


def if_accepted(*words):
    """What the release prints, or None for input that it refuses."""
    try:
        return OLD.troupe(*words)
    except Failed:
        return None


def known_part(new, old):
    """Leaves out of JSON the fields that have been added since."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: known_part(new[key], old[key]) for key in new if key in old}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(known_part, new, old))
    return new


class Protocols(ReleaseTest):
    def compare_digests(self, folder, least):
        def compare(protocol):
            words = ("project", *protocol, "-I", protocol[0].parent, "-I", folder)
            if old := if_accepted(*words):
                digests = [set(re.findall(r'digest "(\w+)"', text))
                           for text in (old, NEW.troupe(*words))]
                self.assertEqual(*digests, protocol)
                return bool(digests[0])
            return False

        with ThreadPoolExecutor(2) as pool:
            self.assertGreaterEqual(sum(pool.map(compare, protocols_under(folder))), least)

    def test_its_protocols_keep_their_digests(self):
        self.compare_digests(SOURCE, 50)

    def test_so_do_those_of_the_corpus(self):
        if not CORPUS.exists():
            self.skipTest(f"there is no {CORPUS}")
        self.compare_digests(CORPUS, 270)

    def test_its_projected_files_give_the_same_machines(self):
        compared = 0
        for number, (source, name) in enumerate(protocols_under(SOURCE)):
            folder = self.rig.folder / str(number)
            if_accepted("project", source, name, "-o", folder)
            for file in folder.glob("*.scr"):
                role = re.search(r"local protocol \w+ at (\w+)", file.read_text())[1]
                sizes = [f"-D{each}=3" for each in
                         set(re.findall(r"\[\d+\.\.([A-Za-z]\w*)\]", file.read_text()))]
                for player in (role, f"{role}[1]"):
                    words = ("fsm", file, name, player, "--format", "json", *sizes)
                    if text := if_accepted(*words):
                        old = json.loads(text)
                        self.assertEqual(known_part(json.loads(NEW.troupe(*words)), old), old, file)
                        compared += 1
        self.assertGreaterEqual(compared, 100)

    def test_its_cache_gives_a_protocol_with_no_server(self):
        bus = self.broker(OLD)
        server = self.start(OLD, "troupe-node", "--bus", bus, "--serve-protocols",
                            SOURCE / "examples/warehouse")
        fetch = ("protocols", "fetch", "Purchase", server.wait_for("serving Purchase@"),
                 "--protocol-cache", self.rig.folder / "cache")
        text = OLD.troupe(*fetch, "--bus", bus, "--wait", "30s")
        server.stop()
        self.assertIn("global protocol Purchase", text)
        self.assertEqual(NEW.troupe(*fetch), text)


class Operating(ReleaseTest):
    def test_its_keys_and_key_list_give_the_same_rights(self):
        keys = self.rig.folder
        rights = {"office": "", "till": "publish=troupe.type.*", "guest": "bind=news"}
        for name in ("hub", "stranger", *rights):
            OLD.troupe("keygen", keys / name)
        (keys / "clients").write_text("format: 1\n# Staff\n" + "".join(
            f"{(keys / f'{name}.pub').read_text().splitlines()[-1]} {words}\n"
            for name, words in rights.items()))

        def using(name):
            return "--key", keys / f"{name}.key", "--broker-key", keys / "hub.pub"

        for broker, client in ((NEW, NEW), (NEW, OLD), (OLD, NEW)):
            bus = self.broker(broker, "--key", keys / "hub.key", "--clients", keys / "clients")
            self.node(client, bus, "warehouse", *using("office"))
            self.assert_purchases(client, bus, *using("till"))
            for name, cause in (("guest", "lacks publish=troupe.type."), ("stranger", "key")):
                refused = self.start(client, "warehouse", "--bus", bus, "--sessions", 1,
                                     "--deadline", "2s", *using(name))
                refused.wait_for(cause)
                self.assertEqual(refused.wait(), 1)

    def test_its_settings_run_a_broker_and_a_node(self):
        with socket.create_server(("127.0.0.1", 0)) as vacancy:
            port = vacancy.getsockname()[1]

        def settings(name, *enabled):
            text = (SOURCE / "packaging/settings" / name).read_text().replace("5670", str(port))
            text = text.replace("/usr/lib/troupe", str(NEW.library("warehouse").parent))
            (self.rig.folder / name).write_text(
                re.sub(rf"^# (?=({'|'.join(enabled)}) = )", "", text, flags=re.MULTILINE))
            return "--config", self.rig.folder / name

        bus = f"tcp://127.0.0.1:{port}"
        self.start(NEW, "troupe-broker", *settings("broker.toml", "log-level", "log-format")
                   ).wait_for(f"info: listening on {bus}")
        node = self.start(NEW, "troupe-node", *settings(
            "node-warehouse.toml", "host", "name", "threads", "monitor", "drain-timeout"))
        self.assertEqual(node.wait_for("node store hosts "), "Shop, Warehouse: ready")
        self.node(NEW, bus, "warehouse", "--host", "Customer", "--host", "Authenticator")
        self.assert_purchases(NEW, bus)

    def test_its_traces_are_listed_and_drawn_the_same(self):
        bus, trace = self.broker(OLD), self.rig.folder / "trace"
        self.node(OLD, bus, "warehouse")
        recorder = self.start(OLD, "troupe", "trace", "record", trace, "--bus", bus, "--payloads",
                              "--protocol", "Purchase", "--count", 2)
        recorder.wait_for("recording to ")
        for flags in ([], ["--cheat"]):
            self.start(OLD, "warehouse", "--bus", bus, "--sessions", 1, *flags).wait()
        self.assertEqual(recorder.wait(), 0)
        listing = OLD.troupe("trace", "list", trace)
        self.assertEqual(NEW.troupe("trace", "list", trace), listing)
        drawings = ""
        for line in listing.splitlines():
            draw = ("trace", "draw", trace, "--session", line.split()[0])
            drawings += (drawing := OLD.troupe(*draw))
            self.assertEqual(NEW.troupe(*draw), drawing)
        self.assertRegex(drawings, r'login\("')
        self.assertIn("VIOLATION", drawings)
