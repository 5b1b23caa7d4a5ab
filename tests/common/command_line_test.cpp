#include <gtest/gtest.h>

#include <troupe/command_line.hpp>

#include "support/files.hpp"
#include "support/process.hpp"

namespace troupe::test {
namespace {

class Settings : public testing::Test {
 protected:
  int run_with(std::vector<const char*> arguments) {
    CommandLine program("demo", "");
    program.option("--test-size", size, "").between(1, 100).setting();
    program.option("--test-name", names, "").setting();
    program.flag("--test-loud", loud, "").setting();
    program.option("FILE", files, "");
    program.action([] { return 0; });
    arguments.insert(arguments.begin(), "demo");
    testing::internal::CaptureStderr();
    const int code = program.run(static_cast<int>(arguments.size()), arguments.data());
    errors = testing::internal::GetCapturedStderr();
    return code;
  }

  TemporaryFolder folder;
  std::int64_t size = 1;
  bool loud = false;
  std::vector<std::string> names, files;
  std::string errors;
};

TEST_F(Settings, FlagBeatsEnvironmentBeatsFile) {
  const std::string file = folder.write("a.toml", "test-size = 2");
  EXPECT_EQ(run_with({"--config", file.c_str()}), 0);
  EXPECT_EQ(size, 2);
  setenv("TROUPE_TEST_SIZE", "3", 1);
  run_with({"--config", file.c_str()});
  EXPECT_EQ(size, 3);
  run_with({"--config", file.c_str(), "--test-size", "4"});
  EXPECT_EQ(size, 4);
  unsetenv("TROUPE_TEST_SIZE");
}

TEST_F(Settings, ARepeatedFlagLeavesThePositionalsAlone) {
  EXPECT_EQ(run_with({"--test-name", "a", "x", "--test-name", "b", "--test-loud", "y"}), 0);
  EXPECT_EQ(names, (std::vector<std::string>{"a", "b"}));
  EXPECT_EQ(files, (std::vector<std::string>{"x", "y"}));
  EXPECT_TRUE(loud);
}

TEST_F(Settings, AFileSavedOnWindowsReadsTheSame) {
  const std::string file = folder.write(
      "a.toml", "\xEF\xBB\xBF test_size\xC2\xA0= 7 \r\ntest-name = [\"a \", \"b\"]\r\n");
  EXPECT_EQ(run_with({"--config", file.c_str()}), 0) << errors;
  EXPECT_EQ(size, 7);
  EXPECT_EQ(names, (std::vector<std::string>{"a", "b"}));
}

TEST_F(Settings, AnUnknownKeyIsNamedWithItsPlace) {
  const std::string file = folder.write("a.toml", "\ntest-sise = 2\n");
  EXPECT_EQ(run_with({"--config", file.c_str()}), 1);
  EXPECT_CONTAINS(errors, "a.toml:2:1: unknown setting 'test-sise' (did you mean test-size?)");
}

TEST_F(Settings, VariablesSavedOnWindowsReadTheSame) {
  setenv("TROUPE_CONFIG", (folder.write("a.toml", "test-size = 2") + "\r").c_str(), 1);
  setenv("TROUPE_TEST_SIZE", "\r", 1);
  setenv("TROUPE_TEST_NAME", " a\r", 1);
  EXPECT_EQ(run_with({}), 0) << errors;
  EXPECT_EQ(size, 2);
  EXPECT_EQ(names, std::vector<std::string>{"a"});
  for (const char* name : {"TROUPE_CONFIG", "TROUPE_TEST_SIZE", "TROUPE_TEST_NAME"}) unsetenv(name);
}

TEST_F(Settings, EachFaultOfAFileHasItsPlace) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"version = 1\ntest-size = 500", "a.toml:2:1: test-size: 500 is not between 1 and 100"},
      {"other = 1\nversion = 2", "a.toml:2:11: this release reads settings of version 1 only"},
      {"[demo]\ntest-size = 2", "a.toml:1:2: 'demo' is a section"},
      {"test-size = [1, 2]", "a.toml:1:1: test-size: it takes one value"},
      {"test-size = 1\ntest_size = 2", "a.toml:2:1: test-size is set twice"},
      {"\ntest-name = '\xD0\xE0'", "a.toml: line 2 is in a legacy code page"},
      {"test-name = plain", "a.toml:1:13: "}};
  for (const auto& [text, message] : cases) {
    EXPECT_EQ(run_with({"--config", folder.write("a.toml", text).c_str()}), 1) << text;
    EXPECT_CONTAINS(errors, message);
  }
}

TEST(CommandLine, AMisspeltWordGetsASuggestionAndTheRightHelp) {
  const auto complaint = [](std::vector<const char*> arguments) {
    bool unfair = false;
    CommandLine program("demo", "");
    program.subcommand("check", "").flag("--unfair", unfair, "");
    testing::internal::CaptureStderr();
    EXPECT_EQ(program.run(static_cast<int>(arguments.size()), arguments.data()), 2);
    return testing::internal::GetCapturedStderr();
  };
  EXPECT_EQ(complaint({"demo", "chekc", "x"}),
            "demo: unknown subcommand 'chekc' (did you mean check?); see demo --help\n");
  EXPECT_EQ(complaint({"demo", "check", "--unfiar"}),
            "demo: unknown flag '--unfiar' (did you mean --unfair?); see demo check --help\n");
  EXPECT_EQ(complaint({"demo", "check", "x"}),
            "demo: unexpected argument 'x'; see demo check --help\n");
}

TEST_F(Settings, HelpSaysWhatRepeatsAndNamesTheVariable) {
  testing::internal::CaptureStdout();
  EXPECT_EQ(run_with({"--help"}), 0);
  const std::string help = testing::internal::GetCapturedStdout();
  EXPECT_CONTAINS(help, "may be repeated [TROUPE_TEST_NAME]");
  EXPECT_FALSE(contains(help, "FILE TEXT")) << help;
}

TEST_F(Settings, AWrongValueIsWrongUsage) {
  EXPECT_EQ(run_with({"--test-size", "500"}), 2);
  EXPECT_CONTAINS(errors, "--test-size: 500 is not between 1 and 100");
  EXPECT_EQ(run_with({"--no-such-flag"}), 2);
}

}  // namespace
}  // namespace troupe::test
