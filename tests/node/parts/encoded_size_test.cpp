#include <gtest/gtest.h>

#include <troupe/detail/encoded_size.hpp>
#include <troupe/session.hpp>

namespace troupe::detail {
namespace {

enum class Colour : std::int16_t { pale = -200 };

struct Parcelled {
  std::optional<std::string> note;
  std::pair<Colour, float> shade{Colour::pale, 1};
  std::map<std::string, std::vector<bool>> marks;
  TROUPE_FIELDS(note, shade, marks)
};

struct Tree {
  std::vector<Tree> branches;
  TROUPE_FIELDS(branches)
};

static_assert(nests_within<Parcelled, 4>() && !nests_within<Parcelled, 2>());
static_assert(!nests_within<Tree, 8>() && !nests_within<Value, 8>());

template <class T>
void expect_exact(const T& value) {
  EXPECT_EQ(encoded_size(value), encode(value).size());
}

TEST(EncodedSize, IsExactAroundEveryChangeOfWidth) {
  for (unsigned bit = 0; bit < 63; ++bit) {
    for (const std::int64_t step : {-1, 0, 1}) {
      const std::int64_t number = (std::int64_t{1} << bit) + step;
      SCOPED_TRACE(number);
      expect_exact(number);
      expect_exact(-number);
      expect_exact(2 * static_cast<std::uint64_t>(number));
      if (bit > 16) continue;
      const auto size = static_cast<std::size_t>(number);
      expect_exact(std::string(size, 'x'));
      expect_exact(Bytes(size));
      expect_exact(std::vector<double>(size));
    }
  }
}

TEST(EncodedSize, IsExactForComposedTypes) {
  expect_exact(Parcelled{});
  Parcelled full{"a note", {}, {}};
  for (int mark = 0; mark < 20; ++mark) full.marks[std::to_string(mark)].resize(mark);
  expect_exact(full);
  expect_exact(Tree{{Tree{}, Tree{{Tree{}}}}});
  expect_exact(ActorRef{"east:1", 7, "Type"});
  expect_exact(Value::from_json(R"({"a": [1, 2.5, null]})"));
}

}  // namespace
}  // namespace troupe::detail
