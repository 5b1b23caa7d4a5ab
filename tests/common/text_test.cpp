#include <gtest/gtest.h>

#include <troupe/detail/text.hpp>
#include <troupe/error.hpp>

namespace troupe::text {
namespace {

using namespace std::string_view_literals;

TEST(Text, SavedFormsReadAsTheCleanOne) {
  for (const std::string_view saved :
       {"\xEF\xBB\xBFx \xC3\xA9\r\n"sv, "\xFF\xFEx\0 \0\xE9\0\n\0"sv, "\0x\0 \0\xE9\0\r"sv,
        "x\xA0\xE9\n"sv, "x\xC2\xA0\xC3\xA9\n"sv}) {
    EXPECT_EQ(normalise(saved), "x \xC3\xA9\n");
  }
  EXPECT_EQ(normalise("\xFF\xFE\x3D\xD8\x00\xDE"sv), "\xF0\x9F\x98\x80");
  EXPECT_THROW(normalise("\x7F"
                         "ELF\2\1\1\0\0\0\0"sv),
               Error);
}

TEST(Text, ControlCharactersCannotForgeALine) {
  EXPECT_EQ(printable("a\nb\x1b[0m\xff"), "a\\nb\\x1b[0m\\xff");
}

TEST(Text, SuggestsOnlyCloseNames) {
  EXPECT_EQ(closest("Slelre", {"Buyer", "Seller"}), "Seller");
  EXPECT_EQ(closest("n", {"K", "N"}), "N");
  EXPECT_EQ(closest("Dealer", {"Buyer", "Auth"}), "");
}

TEST(Text, DurationsNeedAUnit) {
  EXPECT_EQ(parse_duration("2min").count(), 120'000);
  EXPECT_EQ(parse_duration("9223372036854775807min"), std::chrono::minutes(100'000'000));
  EXPECT_THROW(parse_duration("5"), Error);
  EXPECT_THROW(parse_duration("-1s"), Error);
}

}  // namespace
}  // namespace troupe::text
