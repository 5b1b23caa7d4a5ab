"""What an installation gives its users, beyond what scripts/check-install builds and runs."""

import os
import shlex
import shutil
import subprocess
import unittest

from installation import BUILD, ROOT, Installed
from reader import DEFAULT_PORT, free_port

PROJECT = """cmake_minimum_required(VERSION 3.25)
project(User CXX)
find_package(Troupe {version} REQUIRED)
add_library(user STATIC user.cpp)
troupe_generate(user Outer.scr IMPORT_PATH protocols)
"""
LINKING_PROJECT = """cmake_minimum_required(VERSION 3.25)
project(User CXX)
find_package(Troupe 0.1 REQUIRED)
add_subdirectory(actors)
add_executable(app main.cpp)
target_link_libraries(app PRIVATE actors)
"""
MAP = """data <cpp> "Point" from "point.hpp" as Point;
global protocol Map(role A, role B) { mark(Point) from A to B; }
"""
OUTER = """module Outer;
import parts.Inner;
global protocol Talk(role A, role B) {{
  {label}() from A to B;
  do parts.Inner.Reply(A, B);
}}
"""
INNER = """module parts.Inner;
aux global protocol Reply(role A, role B) {{
  {label}() from B to {receiver};
}}
"""


class CMakePackage(Installed):
    def write(self, name, text):
        file = self.folder / "my project" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)

    def check_regeneration(self, generator):
        self.write("CMakeLists.txt", PROJECT.format(version=""))
        self.write("user.cpp", "")
        self.write("Outer.scr", OUTER.format(label="ask"))
        self.write("protocols/parts/Inner.scr", INNER.format(label="answer", receiver="A"))
        self.succeed("cmake", "-S", "my project", "-B", "my build", "-G", generator)
        build = ("cmake", "--build", "my build")
        header = self.folder / "my build/user_protocols/Outer.hpp"
        self.assertIn("generating Outer.hpp", self.succeed(*build))
        self.assertNotIn("generating Outer.hpp", self.succeed(*build))

        self.write("Outer.scr", OUTER.format(label="beg"))
        self.succeed(*build)
        self.assertIn("struct beg ", header.read_text())
        self.write("protocols/parts/Inner.scr", INNER.format(label="refuse", receiver="A"))
        self.succeed(*build)
        self.assertIn("struct refuse ", header.read_text())

        self.write("protocols/parts/Inner.scr", INNER.format(label="refuse", receiver="Nobody"))
        for _ in range(2):
            failed = self.attempt(*build)
            self.assertNotEqual(failed.returncode, 0)
            self.assertRegex(failed.stdout, r"Inner\.scr:3:\d+: .*Nobody")

    def test_ninja_regenerates_when_the_protocol_or_an_import_changes(self):
        self.check_regeneration("Ninja")

    def test_make_regenerates_when_the_protocol_or_an_import_changes(self):
        self.check_regeneration("Unix Makefiles")

    def test_a_project_that_needs_a_later_version_is_refused(self):
        for version in ("0.99", "1.0"):
            self.write("CMakeLists.txt", PROJECT.format(version=version).replace("CXX", "NONE"))
            failed = self.attempt("cmake", "-S", "my project", "-B", version)
            self.assertRegex(failed.stdout, r"compatible\s+with\s+requested\s+version")

    def test_a_target_that_links_a_generated_one_gets_its_headers_and_stack_probes(self):
        self.write("CMakeLists.txt", LINKING_PROJECT)
        self.write("actors/CMakeLists.txt",
                   "add_library(actors STATIC empty.cpp)\ntroupe_generate(actors Map.scr)\n")
        self.write("actors/empty.cpp", "")
        self.write("actors/Map.scr", MAP)
        self.write("actors/point.hpp", (ROOT / "tests/shipping/point.hpp").read_text())
        self.write("main.cpp", '#include "Map.hpp"\nint main() {}\n')
        self.succeed("cmake", "-S", "my project", "-B", "build")
        self.assertRegex(self.succeed("cmake", "--build", "build", "--verbose"),
                         r"-fstack-clash-protection.*main\.cpp")


class Files(Installed):
    def test_every_library_and_public_header_is_there(self):
        libraries = {file.name for file in BUILD.glob("lib/libtroupe-*")}
        self.assertEqual({file.name for file in self.prefix.rglob("libtroupe-*")}, libraries)
        headers = {str(file).rpartition("/include/")[2]
                   for layer in ("common", "protocols", "broker", "node")
                   for file in (ROOT / layer).glob("**/include/**/*.hpp")}
        include = self.prefix / "include"
        self.assertEqual({str(each.relative_to(include)) for each in include.rglob("*.hpp")},
                         headers)

    def test_headers_need_no_other_library(self):
        for header in (self.prefix / "include").rglob("*.hpp"):
            self.assertNotRegex(header.read_text(), r'#include ("|<(?!troupe/)\w+[/.])', header)

    def test_pkg_config_builds_a_program(self):
        self.environment["PKG_CONFIG_PATH"] = str(next(self.prefix.rglob("pkgconfig")))
        flags = shlex.split(self.succeed("pkg-config", "--cflags", "--libs", "troupe"))
        self.assertIn("-fstack-clash-protection", flags)
        libraries = self.succeed("pkg-config", "--variable=libdir", "troupe").strip()
        example = ROOT / "examples/ping_pong"
        self.succeed("troupe", "gen", example / "PingPong.scr", "-o", ".")
        self.succeed(os.environ.get("CXX", "c++"), "-std=c++20", "-I.", example / "main.cpp",
                     *flags, f"-Wl,-rpath,{libraries}")
        self.assertEqual(self.succeed("./a.out"), "hello, world\n")

    def test_completion(self):
        script = self.prefix / "share/bash-completion/completions/troupe-node"

        def offers(line):
            *before, current = line.split(" ")
            return self.succeed("bash", "-c", f"""source {script}
                COMP_WORDS=({' '.join(before)} '{current}'); COMP_CWORD={len(before)}
                _troupe {before[0]} '{current}' {before[-1]}; echo ${{COMPREPLY[*]}}""").split()

        self.assertEqual(offers("troupe che"), ["check"])
        self.assertEqual(offers("troupe check --unf"), ["--unfair"])
        self.assertEqual(offers("troupe check --unfair "), [])
        self.assertEqual(offers("troupe fsm a.scr --format d"), ["dot"])
        self.assertEqual(offers("troupe-node --monitor "), ["enforce", "warn", "off"])
        self.assertEqual(offers("troupe-node --load "), [])
        self.assertEqual(offers("troupe-broker --insecure --li"), ["--listen"])


class Services(Installed):
    def test_systemd_finds_no_fault_in_the_units(self):
        if not shutil.which("systemd-analyze"):
            self.skipTest("systemd is not installed")
        for unit in (self.prefix / "lib/systemd/system").iterdir():
            text = unit.read_text().replace("ExecStart=", f"ExecStart={self.prefix}/bin/")
            (self.folder / unit.name).write_text(text)
        # It also remarks on the machine's own units, and only warns of a key that it does not know.
        self.assertNotIn("troupe", self.succeed(
            "systemd-analyze", "verify", "--man=no", *self.folder.glob("*.service")))

    def start(self, unit, settings, ready, port):
        """Runs a unit's command with the example settings, moved to the prefix and a free port."""
        text = (self.prefix / "share/troupe/settings" / settings).read_text()
        text = text.replace("/usr/lib/troupe", str(next(self.prefix.rglob("warehouse.so")).parent))
        (self.folder / settings).write_text(text.replace(DEFAULT_PORT, str(port)))
        command = (self.prefix / "lib/systemd/system" / unit).read_text().split("ExecStart=")[1]
        command = command.splitlines()[0].replace("/etc/troupe/", "").replace("%i", "warehouse")
        process = self.enterContext(subprocess.Popen(
            command.split(), cwd=self.folder, env=self.environment, text=True,
            stderr=subprocess.PIPE))
        self.addCleanup(process.kill)
        self.assertTrue(any(ready in line for line in process.stderr), f"{unit} did not start")

    def test_the_units_commands_and_the_example_settings_run_a_purchase(self):
        port = free_port()
        self.start("troupe-broker.service", "broker.toml", "listening on", port)
        self.start("troupe-node@.service", "node-warehouse.toml", "ready", port)
        self.assertIn("1 completed, 0 failed", self.succeed(
            "warehouse", "--bus", f"tcp://127.0.0.1:{port}", "--sessions", "1"))

    def test_every_setting_that_the_examples_suggest_exists(self):
        for program, name in [("troupe-broker", "broker"), ("troupe-node", "node-warehouse")]:
            usage = self.succeed(program, "--help")
            lines = (self.prefix / f"share/troupe/settings/{name}.toml").read_text().splitlines()
            for line in lines:
                if line.startswith("# ") and " = " in line:
                    self.assertIn(f"  --{line.split()[1]} ", usage)


if __name__ == "__main__":
    unittest.main()
