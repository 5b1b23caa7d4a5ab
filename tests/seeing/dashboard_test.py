"""troupe dashboard, through HTTP and in headless Chromium.

SCREENSHOTS names a folder for pictures of the page. SESSIONS sets the size of the large test.
"""

import contextlib
import json
import os
import shutil
import unittest

from harness import BUILD, Case, eventually, fetch, line_of
from selenium import webdriver
from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException
from selenium.webdriver.chrome.service import Service

SESSIONS = int(os.environ.get("SESSIONS", 100_000))
MARKUP = "<img src=x onerror=alert(1)>"


class Dashboards(Case):
    def dashboard(self):
        self.process = self.start(BUILD / "bin/troupe", "dashboard", "--listen", 0, *self.bus,
                                  "--stalled-after", "100ms")
        return self.process.wait_for("dashboard at ")


class Http(Dashboards):
    def test_only_reads_and_only_on_loopback(self):
        url = self.dashboard()
        self.assertTrue(url.startswith("http://127.0.0.1:"))
        self.assertIn("default-src 'self'", fetch(url)[1]["Content-Security-Policy"])
        self.assertEqual(fetch(url + "api/overview", method="DELETE")[0], 405)
        self.assertEqual(fetch(url, headers={"Host": "127.0.0.1.invalid"})[0], 403)
        self.assertEqual(fetch(url, headers={"Range": "bytes=0-9"})[::2], fetch(url)[::2])
        self.assertEqual(fetch(url + "../CMakeLists.txt")[0], 404)
        self.assertEqual(fetch(url + "api/session?id=zz")[2], "{}")
        self.assertEqual(json.loads(fetch(url + "api/sessions?page=-1")[2])["page"], 0)
        self.assertEqual(self.process.stop(), 0)
        done = self.troupe("dashboard", "--listen", "0.0.0.0:0", code=2)
        self.assertIn("--insecure", done.stderr)

    def test_outlives_a_restart_of_the_broker(self):
        broker = self.start_broker()
        self.stage("one", "Any")
        url = self.dashboard() + "api/overview"
        broker.stop()
        eventually(lambda: "the bus is out of reach" in fetch(url)[2])
        self.start(BUILD / "bin/troupe-broker", "--listen", self.bus[1])
        eventually(lambda: json.loads(fetch(url)[2])["survey"]["nodes"])


class OnRabbitMq(Dashboards):
    on_rabbitmq = True

    def test_shows_exchanges_and_machines(self):
        session_id = self.stage("one", "Any").do("start Favour Giver=Any:defer Taker=Any")
        url = self.dashboard()
        eventually(lambda: json.loads(fetch(url + "api/overview")[2])["survey"]["exchanges"]
                   == [{"name": "troupe.type.Any", "kind": "round-robin", "bindings": 2}])
        eventually(lambda: len(json.loads(fetch(f"{url}api/session?id={session_id}")[2])
                               .get("machines", [])) == 2)


class InChromium(Dashboards):
    @classmethod
    def setUpClass(cls):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                     "disable-background-networking", "disable-component-update",
                     "disable-dev-shm-usage", "window-size=1360,1400",
                     "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                     *(["no-sandbox"] if os.geteuid() == 0 else [])]:
            options.add_argument("--" + flag)
        service = Service(shutil.which("chromedriver"))
        cls.browser = webdriver.Chrome(service=service, options=options)
        cls.addClassCleanup(cls.browser.quit)

    def open(self):
        self.browser.get("about:blank")
        self.browser.get_log("browser")
        self.url = self.dashboard()
        self.browser.get(self.url)

    def texts(self, selector):
        return self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)",
            selector)

    def expect(self, selector, expected):
        eventually(lambda: self.assertEqual(self.texts(selector), expected) is None)

    def expect_part(self, selector, part):
        eventually(lambda: self.assertIn(part, " ".join(self.texts(selector))) is None)

    def element(self, selector):
        return self.browser.find_element("css selector", selector)

    def click(self, selector):
        """The page redraws itself, which can replace an element between finding and clicking."""
        def attempt():
            with contextlib.suppress(NoSuchElementException, StaleElementReferenceException):
                self.element(selector).click()
                return True
        eventually(attempt)

    def photograph(self, name):
        if "SCREENSHOTS" in os.environ:
            self.browser.save_screenshot(f"{os.environ['SCREENSHOTS']}/{name}.png")

    def test_shows_stalls_deadlocks_violations_and_machines(self):
        front = self.stage("front", "Customer", "Shop", "LastingLeft")
        self.stage(MARKUP, "Lender", "LastingRight")
        self.deadlock(front)
        stalled = front.do("start Quote Buyer=Customer Seller=Shop Bank=Lender:defer")
        group = front.do("start Errand Boss=Shop Clerk=Customer:defer")
        front.do("run Quote Buyer=Customer Seller=Shop:cheat Bank=Lender")
        self.open()
        self.expect("#sessions .badge", ["deadlocked", "deadlocked", "stalled", "stalled"])
        self.expect_part("#alerts", "Deadlock of 2 sessions")
        self.expect_part("#violations", "Seller sent price() to Buyer out of order")
        self.expect_part("#violations", "Seller: Buyer?ask(str)")
        self.expect_part("#exchanges", "troupe.type.Shop")

        self.click(f"#sessions a[href*='{stalled}']")
        self.expect_part("#detail .alert", f"Stuck.scr:{line_of('percent(int)')}: Bank")
        self.expect(".machine .open text",
                    ["Seller?price(int)", "Bank?percent(int)", "Seller!percent(int)"])
        self.expect(".machine .current", ["1", "2", "1"])
        self.photograph("stall")
        self.click(f"#sessions a[href*='{group}']")
        self.expect("[data-role=Boss] .open text", ["Clerk[1]?done()", "Clerk[2]?done()"])
        self.photograph("par")

        self.expect("#nodes td:first-child", [MARKUP, "front"])
        self.assertEqual(self.texts("main img"), [])
        loaded = self.browser.execute_script(
            "return performance.getEntriesByType('resource').map((entry) => entry.name)")
        self.assertEqual([name for name in loaded if not name.startswith(self.url)], [])
        self.assertEqual(self.browser.get_log("browser"), [])

        def has_rate():
            front.do("run Quote Buyer=Customer Seller=Shop Bank=Lender")
            return self.texts(".tile strong")[1] not in ("0", "–")
        eventually(has_rate)
        self.process.stop()
        self.expect_part("#status", "does not answer")

    def test_stays_small_and_searchable_with_many_sessions(self):
        node = self.stage("one", "Any", flags=["--threads", 1])
        node.do(f"many {SESSIONS - 1} Favour Giver=Any:defer Taker=Any")
        needle = node.do("start Quote Buyer=Any Seller=Any:defer Bank=Any")
        self.open()
        self.expect_part("#position", f"{SESSIONS:,} sessions, page 1 of")
        self.click("#next")
        self.expect_part("#position", "page 2 of")
        self.assertLess(len(self.texts("*")), 1000)
        self.photograph("many")
        self.element("#filter").send_keys("Quo")
        self.expect("#sessions a", [needle[:12]])
        self.expect("#detail h3", ["Buyer", "Seller", "Bank"])


if __name__ == "__main__":
    unittest.main()
