#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <map>
#include <sstream>

#include "examples/on_a_bus.hpp"

namespace troupe::test {
namespace {

using namespace std::string_literals;

class WordCounts : public testing::Test {
 protected:
  Finished count(std::string_view bytes, Words flags = {}) {
    flags.insert(flags.begin(), {program("wordcount"), folder.write("text.txt", bytes)});
    return run(flags);
  }

  void expect_refused(std::string_view bytes, const std::string& cause) {
    const Finished finished = count(bytes);
    EXPECT_EQ(finished.code, 1);
    EXPECT_EQ(finished.out, "");
    EXPECT_CONTAINS(finished.err, cause);
  }

  TemporaryFolder folder;
};

template <class Unit>
std::string in_units(std::basic_string_view<Unit> text, bool is_big_endian) {
  std::string bytes;
  for (const Unit unit : text) {
    for (std::size_t byte = 0; byte < sizeof unit; ++byte) {
      bytes += static_cast<char>(unit >> 8 * (is_big_endian ? sizeof unit - 1 - byte : byte));
    }
  }
  return bytes;
}

TEST_F(WordCounts, EqualAnIndependentCount) {
  // Many blocks, so that words and characters straddle their edges, and many pages of counts.
  const Words stems = {"tea", "thé", "茶", "🍵"};
  const Words gaps = {" ", "\n", "\t", "\r\n", "  ", "\f", "\v"};
  std::string text;
  for (std::uint64_t word = 0, random = 1; word < 300'000; ++word) {
    random = random * 48271 % 2147483647;
    text += stems[random % 4] + std::to_string(random % 20'011) + gaps[random % 7];
  }
  std::map<std::string, int> expected, found;
  std::istringstream words(text);
  for (std::string word; words >> word;) ++expected[word];

  const Finished finished = count(text, {"--reducers", "3"});
  std::istringstream lines(finished.out);
  for (std::string word, number; std::getline(std::getline(lines, word, '\t'), number);) {
    EXPECT_TRUE(found.emplace(word, std::stoi(number)).second) << word;
  }
  EXPECT_TRUE(found == expected);
  EXPECT_EQ(finished.err, "") << "a pipe gets no progress bar";
}

TEST_F(WordCounts, AreTheSameHoweverTheTextWasSaved) {
  const std::string counts = "thé\t2\nou\t1\n🍵\t1\n";
  for (const char* saved :
       {"thé ou\nthé 🍵\n", "thé ou\r\nthé 🍵\r\n", "thé ou\rthé 🍵", "\uFEFFthé ou\nthé 🍵\n"}) {
    EXPECT_EQ(count(saved).out, counts);
  }
  for (const bool big : {false, true}) {
    EXPECT_EQ(count(in_units<char16_t>(u"\uFEFFthé ou\r\nthé 🍵", big)).out, counts);
    EXPECT_EQ(count(in_units<char32_t>(U"\uFEFFthé ou\r\nthé 🍵", big)).out, counts);
  }
  EXPECT_EQ(count(in_units<char16_t>(u"thé ou thé 🍵", false), {"--encoding", "UTF-16LE"}).out,
            counts);
  EXPECT_EQ(count("th\xE9 th\xE9", {"--encoding", "windows-1252"}).out, "thé\t2\n");
  EXPECT_EQ(run({program("wordcount"), "-"}, "thé ou thé 🍵").out, counts);
}

TEST_F(WordCounts, AreNoneForAnEmptyText) {
  for (const char* empty : {"", " \r\n", "\xEF\xBB\xBF", "\xFF\xFE"}) {
    const Finished finished = count(empty);
    EXPECT_EQ(finished.out + finished.err, "");
    EXPECT_EQ(finished.code, 0);
  }
  EXPECT_EQ(count("a").out, "a\t1\n");
}

TEST_F(WordCounts, TakeALineLongerThanAnyMessage) {
  const std::string word(1U << 20U, 'a');
  std::string line;
  for (int copy = 0; copy < 20; ++copy) line += word + " b ";
  EXPECT_TRUE(count(line).out == word + "\t20\nb\t20\n");
  expect_refused("b\nb\n" + word + "a b", "text.txt:3: a word is longer than the limit of 1048576");
}

TEST_F(WordCounts, NameTheCauseWhenItIsNotText) {
  expect_refused("tea\nth\xE9 noir\n",
                 "text.txt:2: byte 0xE9 starts no whole UTF-8 character; name the file's encoding");
  expect_refused("tea\n\nth\xC3", "text.txt:3: byte 0xC3");
  expect_refused("t\0e\0a\0"s,
                 "text.txt:1: there is a NUL here, so this is a binary file, or UTF-16");
  expect_refused("\xFF\xFEt\0e"s, "UTF-16LE character; the file is damaged or cut short");
  EXPECT_EQ(count("tea", {"--encoding", "klingon"}).code, 2);
  EXPECT_CONTAINS(run({program("wordcount"), folder.path() + "/none"}).err, "No such file");
  EXPECT_CONTAINS(run({program("wordcount"), folder.path()}).err, "Is a directory");
}

TEST_F(WordCounts, TakeNoMoreMemoryForALongerText) {
  std::string megabyte;
  for (int line = 0; line < 50'000; ++line) megabyte += "a reasonably long l\n";
  Process counting({program("wordcount"), "-"});
  const auto peak_kib_after = [&](int megabytes) {
    for (int typed = 0; typed < megabytes; ++typed) counting.type(megabyte);
    const std::string status = read_bytes("/proc/" + std::to_string(counting.id()) + "/status");
    return std::stoi(status.substr(status.find("VmHWM:") + 6));
  };
  const int early_kib = peak_kib_after(10);
  EXPECT_LT(peak_kib_after(90), early_kib + 20'000);
  counting.close_input();
  EXPECT_EQ(counting.wait().out, "a\t5000000\nl\t5000000\nlong\t5000000\nreasonably\t5000000\n");
}

TEST_F(WordCounts, ShowProgressOnATerminal) {
  const int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
  ASSERT_EQ(unlockpt(terminal), 0);
  const Finished finished = run({"sh", "-c", R"("$0" "$1" 2>"$2")", program("wordcount"),
                                 folder.write("text.txt", "tea\n"), ptsname(terminal)});
  EXPECT_EQ(finished.out, "tea\t1\n");
  std::string shown;
  for (char letter = 0; read(terminal, &letter, 1) == 1;) shown += letter;
  close(terminal);
  EXPECT_EQ(shown, "\r[" + std::string(40, '#') + "] 100% 0.0 MB\r\x1b[K");
}

TEST_F(WordCounts, AreNotPrintedAfterAnInterruption) {
  Process counting({program("wordcount"), "-"});
  // More than a pipe holds, so the program is reading by the time this returns.
  counting.type(std::string(500'000, '\n') + "tea ");
  counting.signal(SIGINT);
  const Finished finished = counting.wait();
  EXPECT_EQ(finished.code, 1);
  EXPECT_EQ(finished.out, "");
  EXPECT_CONTAINS(finished.err, "interrupted");
}

}  // namespace
}  // namespace troupe::test
