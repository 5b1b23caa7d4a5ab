"""The manual is true: its snippets compile, its commands run, and its links lead somewhere."""

import glob
import unittest

from installation import BUILD, ROOT, Installed, clean_environment, temporary_folder
from pages import blocks_of, link_faults, snippet_faults
from reader import Reader

STRICT_PAGES = {"README.md", "tutorial.md", "cpp-api.md"}
# Projects of their own, which the tests `tutorial` and `check_install` build.
BUILT_OUTSIDE = ("examples/tutorial/", "starter/")


def all_pages():
    folders = (each for each in ROOT.iterdir() if not each.name.startswith((".", "build")))
    return sorted([*ROOT.glob("*.md"), *(page for each in folders for page in each.rglob("*.md"))])


def inputs_of(build):
    """Text that names every file which Ninja or Make compiles or generates from."""
    patterns = ["build.ninja", ".ninja_deps", "**/build.make", "**/*.o.d", "**/Unity/*.cxx"]
    # Unlike Path.glob, this passes over folders that other tests remove meanwhile.
    names = (name for each in patterns for name in glob.glob(each, root_dir=build, recursive=True))
    return "".join((build / name).read_text(errors="replace") for name in names)


class Snippets(unittest.TestCase):
    maxDiff = None

    def test_snippets_are_lines_of_files_that_compile(self):
        inputs = inputs_of(BUILD)

        def is_compiled(path):
            return path.startswith(BUILT_OUTSIDE) or f"/{path}" in inputs

        self.assertEqual([], [
            fault for page in all_pages()
            for fault in snippet_faults(page, ROOT, is_compiled, page.name in STRICT_PAGES)])


class Links(unittest.TestCase):
    maxDiff = None

    def test_links_resolve(self):
        self.assertEqual([], [fault for page in all_pages() for fault in link_faults(page)])


class Readme(unittest.TestCase):
    def test_commands_run(self):
        # Links stand in for the checkout, so that what the commands write stays out of it.
        folder = temporary_folder(self)
        for entry in ROOT.iterdir():
            if entry.name != "build":
                (folder / entry.name).symlink_to(entry)
        (folder / "build").symlink_to(BUILD)
        with Reader(folder, clean_environment()) as reader:
            reader.follow(ROOT / "README.md")


class Tutorial(Installed):
    def test_from_an_empty_folder_to_two_nodes(self):
        page = ROOT / "docs/tutorial.md"
        with Reader(self.folder, self.environment) as reader:
            reader.follow(page)
        saved = {ROOT / block.path for block in blocks_of(page) if block.mark == "save"}
        self.assertEqual(saved, set((ROOT / "examples/tutorial").iterdir()))
        inputs = inputs_of(reader.folder / "build")
        for file in saved - {ROOT / "examples/tutorial/CMakeLists.txt"}:
            self.assertIn(f"/{file.name}", inputs)


class Checks(unittest.TestCase):
    """Each check above notices a page that is wrong."""

    def setUp(self):
        self.folder = temporary_folder(self)
        (self.folder / "a.cpp").write_text("{\n  one();\n  two();\n  three();\n}\n")

    def page(self, text):
        (self.folder / "page.md").write_text(text)
        return self.folder / "page.md"

    def test_snippets(self):
        for mark, code, is_compiled, fault in [
                ("from: a.cpp", "one();\ntwo();", True, None),
                ("from: a.cpp", "one();\n// ...\nthree();", True, None),
                ("from: a.cpp", "one();\nthree();", True, "not in a.cpp"),
                ("from: a.cpp", "three();\n// ...\none();", True, "not in a.cpp"),
                ("from: a.cpp", "one();", False, "nothing compiles"),
                ("save: a.cpp", "one();", True, "not the whole"),
                ("from: b.cpp", "one();", True, "there is no"),
                ("a remark", "one();", True, "nothing checks")]:
            page = self.page(f"<!-- {mark} -->\n```cpp\n{code}\n```\n")
            faults = "".join(snippet_faults(page, self.folder, lambda _: is_compiled, True))
            self.assertRegex(faults, fault or "^$")

    def test_links(self):
        page = self.page("# A `b`, c\n[1](#a-b-c) [2](a.cpp) `x[i](y)` [3](#d) [4](e.md)\n")
        self.assertEqual(list(link_faults(page)), ["page.md: page.md has no heading for #d",
                                                   "page.md: the link to e.md leads nowhere"])

    def test_commands(self):
        for text, fault in [("```sh\nfalse\n```", "exited with 1"),
                            ("<!-- fails -->\n```sh\ntrue\n```", "exited with 0"),
                            ("```console\n$ echo one\ntwo\n```", "did not print"),
                            ("```console\n$ seq 2\n2\n1\n```", "did not print"),
                            ("```sh\nscripts/test\n```", "no scripts/test")]:
            with Reader(self.folder, clean_environment()) as reader:
                self.assertRaisesRegex(AssertionError, fault, reader.follow, self.page(text))


if __name__ == "__main__":
    unittest.main()
