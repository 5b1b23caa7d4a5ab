#include "base/id_table.hpp"

#include <gtest/gtest.h>

#include <deque>
#include <set>

namespace troupe::detail {
namespace {

class Numbered : public TableHook {
 public:
  explicit Numbered(std::uint64_t id) : id_(id) {}
  [[nodiscard]] std::uint64_t id() const { return id_; }

 private:
  std::uint64_t id_;
};

struct HashNumber {
  std::size_t operator()(std::uint64_t id) const { return mix_bits(id); }
};

class IdTables : public testing::Test {
 protected:
  std::deque<Numbered> objects;
  IdTable<Numbered, std::uint64_t, HashNumber> table;
};

TEST_F(IdTables, FindsWhatWasAddedAndNotRemovedAsItGrows) {
  for (std::uint64_t id = 0; id < 1000; ++id) ASSERT_TRUE(table.add(objects.emplace_back(id)));
  for (std::uint64_t id = 0; id < 1000; id += 2) table.remove(id);
  EXPECT_EQ(table.size(), 500U);
  for (Numbered& object : objects) {
    EXPECT_EQ(table.find(object.id()), object.id() % 2 == 1 ? &object : nullptr);
  }
}

TEST_F(IdTables, KeepsTheFirstObjectOfAnId) {
  EXPECT_TRUE(table.add(objects.emplace_back(7)));
  EXPECT_FALSE(table.add(objects.emplace_back(7)));
  EXPECT_EQ(table.find(7), &objects.front());
}

TEST_F(IdTables, IdsThatDifferOnlyInTheirHighBitsSpreadOverTheBuckets) {
  std::set<std::size_t> buckets;
  for (std::uint64_t high = 0; high < 256; ++high) buckets.insert(mix_bits(high << 48U) % 256);
  EXPECT_GT(buckets.size(), 128U);
}

}  // namespace
}  // namespace troupe::detail
