"""A generated header compiles, whatever the protocol's names."""
import os
import re
import subprocess

from tool import ROOT, ToolTest

INCLUDES = [f"-I{ROOT / layer / 'include'}" for layer in ("common", "protocols", "node")]
OTHER_HEADERS = "#include <syslog.h>\n#include <sys/stat.h>\n#include <troupe/node.hpp>\n"
RESERVED = set("and as at aux choice connect continue disconnect do explicit from global import"
               " module or protocol rec role to One Other Third".split())
CHOSEN = """time FILE errno main std troupe tm size_t index read signal exit ENOTDIR htobe16
    LOG_INFO S_ISDIR unix assert defined final override Role value message type values cast send
    troupe_ids TROUPE_FIELDS __LINE__ _Pragma 007 class""".split()


def everywhere(name):
    """A protocol with the name as its own, a role's, an alias, a label and a field."""
    return (f"global protocol {name}(role {name}, role Other, role Third[1..2]) {{"
            f" {name}({name}: int) from {name} to Other; {name}({name}: str) from Other to {name};"
            f" {name}() from Other to Third[1..2]; }}\n"
            f"global protocol With{name}(role One as {name}, role Other) {{"
            f" m() from Other to {name}; }}\n")


class HeaderNames(ToolTest):
    def compiler(self, text, *flags):
        done = subprocess.run([os.environ["CXX"], "-std=gnu++20", *INCLUDES, "-I.", *flags,
                               "-x", "c++", "-"], input=text, cwd=self.folder, text=True,
                              capture_output=True, timeout=500)
        self.assertEqual(done.returncode, 0, done.stderr[:3000])
        return done.stdout

    def generate(self, file, source, *flags):
        self.write(file, source)
        done = self.troupe("gen", file, "-o", ".", *flags)
        self.assertEqual(done.returncode, 0, done.stderr)
        return f'#include "{file.split(".")[0]}.hpp"\n'

    def test_names_that_the_compiler_knows(self):
        """TROUPE_EVERY_NTH_NAME=1 takes every word of the system's headers."""
        seen = self.compiler("#include <troupe/node.hpp>", "-E", "-P", "-dD")
        words = sorted(set(re.findall(r"\b[A-Za-z]\w*", seen)) - RESERVED)
        names = sorted({*CHOSEN, *words[::int(os.environ.get("TROUPE_EVERY_NTH_NAME", 60))]})
        source = "".join(map(everywhere, names))
        unit = OTHER_HEADERS + self.generate("Plain.scr", source)
        unit += self.generate("Inside.scr", "".join(map(everywhere, CHOSEN)), "--namespace", "in")
        self.write("order.hpp", "struct Order { int n; TROUPE_FIELDS(n) };")
        unit += self.generate("Typed.nuscr", """module errno.FILE;
            data <cpp> "Order" from "order.hpp" as time;
            protocol Primed'(role A, role A') { m'(x': int, x_: FILE) from A to A'; }
            protocol Order(role A, role B) { m(time) from A to B; }""")
        self.compiler(unit + """
            static_assert(LOG_INFO == 6);
            const troupe::Protocol& (*loaders[])() = {time_::protocol, FILE_::protocol,
                in::time::protocol, in::FILE::protocol, Order_::protocol, Primed_::protocol};
            static_assert(sizeof(Withtime::time) + sizeof(WithENOTDIR::ENOTDIR_) > 0);
            static_assert(time__messages::time::time{1}.time == 1);
            static_assert(in::htobe16_messages::htobe16_::htobe16_{1}.htobe16 == 1);
            """, "-fsyntax-only", "-Wall", "-Wextra", "-Werror")
