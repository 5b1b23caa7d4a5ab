"""The form and the counts of every benchmark, and how results are judged. No timing."""

import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from compare import record
from compare.cases import all_cases
from compare.model import Case, Check, Command, Measured, Row, judge
from compare.runner import Runner
from compare.table import figure, tables

PROGRAMS = Path(os.environ["PROGRAMS"])

# The command line, the unit, and how many messages, replies or sessions must arrive in a run.
RUNS = [
    ("local-rtt --n 100", "µs", 100),
    ("local-stream --n 50000", "messages/s", 50000),
    ("broker-stream --n 20000", "messages/s", 20000),
    ("broker-stream --n 5 --payload 1048576 --curve", "messages/s", 5),
    ("broker-rtt --n 20", "µs", 20),
    ("amqp-stream --n 20000", "messages/s", 20000),
    ("session-open --n 200 --in-flight 50", "sessions/s", 200),
    ("monitor-step --n 25000", "ns", 3 * 25000),
    ("monitor-cost --n 5000", "ratio", 4 * 5000 + 4 * 5),
    ("idle-sessions --n 2000", "bytes", 2000),
    ("session-rtt --n 20 --monitor off", "µs", 20),
    ("plain-rtt --n 20", "µs", 20),
    ("fanout --n 100 --consumers 6 --nodes 3", "messages/s", 600),
    ("kfork-threads --n 2", "ratio", 120),
    ("idle-cpu --n 20", "% of a core", 1),
]


def troupe_bench(words, **variables):
    return subprocess.run([PROGRAMS / "troupe-bench", *words.split()], capture_output=True,
                          encoding="utf-8", timeout=240, env=os.environ | variables)


class TroupeBench(unittest.TestCase):
    def lines_of(self, words, **variables):
        done = troupe_bench(words, **variables)
        self.assertEqual(done.returncode, 0, done.stderr)
        return [json.loads(line) for line in done.stdout.splitlines()]

    def test_each_case_counts_what_arrived_and_ends_with_its_median(self):
        fields = {}
        for words, unit, count in RUNS:
            case = words.split()[0]
            with self.subTest(words), tempfile.TemporaryDirectory() as folder:
                if case == "amqp-stream" and os.environ["HAS_AMQP"] == "0":
                    self.skipTest("built without AMQP")
                run, last = self.lines_of(f"{words} --repeats 1", TMPDIR=folder)
                self.assertEqual(list(last), ["case", "value", "unit"])
                self.assertEqual((last["case"], last["unit"], run["count"]), (case, unit, count))
                self.assertGreater(last["value"], 0)
                if unit == "µs":
                    self.assertLessEqual(run["p50"], run["p99"])
                self.assertEqual(os.listdir(folder), [])
                fields[case] = run
        self.assertEqual(fields["monitor-step"]["allocations"], 0)
        self.assertGreater(fields["fanout"]["connections"], 1)
        for row in (row for case in all_cases() for row in case.rows):
            program, case, *_ = row.command.words.split()
            if program == "troupe-bench" and case in fields:
                self.assertIn(row.field, fields[case])

    def test_no_case_is_left_out_above(self):
        listed = re.findall(r"^  ([a-z][a-z-]+) ", troupe_bench("--help").stdout, re.MULTILINE)
        self.assertEqual(set(listed), {words.split()[0] for words, _, _ in RUNS} | {"serve"})

    def test_the_value_is_the_median_of_the_runs(self):
        *runs, last = self.lines_of("local-rtt --n 100 --repeats 3")
        self.assertEqual(len(runs), 3)
        middle = sorted(run["value"] for run in runs)[1]
        self.assertAlmostEqual(last["value"], middle, delta=middle / 100)

    def test_the_users_settings_do_not_reach_a_case(self):
        self.lines_of("broker-rtt --n 1 --repeats 1", TROUPE_KEY="/absent", TROUPE_BUS="wrong")

    def test_wrong_usage(self):
        for words in ("", "nothing", "local-rtt --n 0", "local-rtt --curve",
                      "broker-rtt --curve --bus tcp://127.0.0.1:1"):
            self.assertEqual(troupe_bench(words).returncode, 2, words)


def measured(*values):
    return Measured([{"value": value} for value in values])


class Comparison(unittest.TestCase):
    @staticmethod
    def case(unit, check):
        labels = ("Troupe", "Peer, a", "Peer, b")
        return Case("case", [Row(label, Command(label, 1), unit) for label in labels], [check], 1)

    def test_the_best_peer_counts(self):
        results = {"Troupe": measured(1, 6, 7), "Peer, a": measured(2), "Peer, b": measured(12)}
        for unit, check, expected in (
                ("µs", Check("Troupe", ("Peer",), at_most=1), ("Peer, a", 3, False)),
                ("µs", Check("Troupe", ("Peer",), at_most=3), ("Peer, a", 3, True)),
                ("messages/s", Check("Troupe", ("Peer",), at_least=1), ("Peer, b", 0.5, False))):
            verdict = judge(self.case(unit, check), check, results)
            self.assertEqual((verdict.against.label, verdict.figure, verdict.is_met), expected)

    def test_no_target_is_met_against_a_peer_that_failed(self):
        case = self.case("µs", Check("Troupe", ("Peer",), at_most=1))
        results = {"Troupe": measured(1), "Peer, a": measured(2), "Peer, b": Measured([], "died")}
        self.assertIn("| Peer, b: failed |  | ≤ 1× | **failed** |",
                      tables([case], {"case": results}))

    def test_every_check_names_rows_of_its_case(self):
        results = {case.name: {row.label: Measured([{row.field: 2}]) for row in case.rows}
                   for case in all_cases()}
        self.assertNotIn("failed", tables(all_cases(), results))

    def test_a_failure_leaves_the_other_rows_running(self):
        rows = [Row("absent", Command("peer-absent", 1), "µs"),
                Row("wrong", Command("echo result:", 7, result=7), "ms"),
                Row("good", Command("troupe-bench local-rtt --repeats 1", 10), "µs")]
        with Runner(PROGRAMS) as runner:
            results = runner.measure(Case("case", rows, [], 600), most_rounds=2)
        self.assertIn("peer-absent", results["absent"].failure)
        self.assertIn("not the result 7", results["wrong"].failure)
        self.assertEqual(results["good"].values("count"), [10, 10])

    def test_figures(self):
        self.assertEqual([figure(number) for number in (0, 0.12345, 99.96, 12345, 999_999, 2.5e7)],
                         ["0", "0.123", "100", "12,300", "1 M", "25 M"])

    def test_only_the_figures_of_the_page_are_rewritten(self):
        original = (Path(__file__).parents[2] / "docs/performance.md").read_text(encoding="utf-8")
        with tempfile.TemporaryDirectory() as folder:
            page = Path(folder, "page.md")
            page.write_text(original, encoding="utf-8")
            for table in ("stale table\n", "fresh table\n"):
                record.rewrite_figures(page, table, Path("plot.png"))
            rewritten = page.read_text(encoding="utf-8")
        self.assertIn("fresh table", rewritten)
        self.assertNotIn("stale table", rewritten)
        self.assertEqual(record.FIGURES.sub("", rewritten), record.FIGURES.sub("", original))


if __name__ == "__main__":
    unittest.main()
