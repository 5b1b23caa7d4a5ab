#include <algorithm>
#include <numeric>

#include "SortedList.hpp"
#include "dice.hpp"
#include "judge.hpp"

namespace savina::sorted_list {

constexpr std::int64_t kInsertPercent = 10;
constexpr std::int64_t kMeasurePercent = 1;

class List : public troupe::Actor<List, SortedList::List> {
 public:
  void on(SortedList::List& c, SortedList::Worker::insert m) {
    values_.insert(std::upper_bound(values_.begin(), values_.end(), m.value), m.value);
    c.Worker[c.sender_index()].inserted();
  }
  void on(SortedList::List& c, SortedList::Worker::contains m) {
    c.Worker[c.sender_index()].found(std::binary_search(values_.begin(), values_.end(), m.value));
  }
  void on(SortedList::List& c, SortedList::Worker::measure /*m*/) {
    c.Worker[c.sender_index()].length(values_.size());
  }
  void on(SortedList::List& c, SortedList::Worker::leave /*m*/) {
    if (++left_ == c.Worker.size()) c.Judge.contents(std::move(values_));
  }

 private:
  std::vector<std::int64_t> values_;
  std::int64_t left_ = 0;
};

void work(SortedList::Worker& c, std::int64_t requests) {
  Dice dice(c.index());
  SortedList::Worker::tally tally;
  for (; tally.replies < requests; ++tally.replies) {
    const std::int64_t value = dice.roll(1'000'000);
    const std::int64_t percent = dice.roll(100);
    if (percent <= kInsertPercent) {
      c.List.insert(value);
      c.receive<SortedList::List::inserted>();
      ++tally.inserts;
      tally.inserted_sum += value;
    } else if (percent <= kInsertPercent + kMeasurePercent) {
      c.List.measure();
      c.receive<SortedList::List::length>();
    } else {
      c.List.contains(value);
      c.receive<SortedList::List::found>();
    }
  }
  c.List.leave();
  c.Judge.tally(tally.replies, tally.inserts, tally.inserted_sum);
}

void host(troupe::Registry& registry) {
  registry.host<List>("sorted-list.List");
  registry.host("sorted-list.Worker", work);
}

Result run(troupe::Node& node, const Settings& settings) {
  using Tally = SortedList::Worker::tally;
  const auto [tallies, contents] = judge<SortedList, Tally, SortedList::List::contents>(
      node, settings,
      {{"List", "sorted-list.List"},
       troupe::Player("Worker", "sorted-list.Worker", settings.actors).with(settings.n)});
  const std::vector<std::int64_t>& values = contents.at(0).values;
  require(std::is_sorted(values.begin(), values.end()), "the list is not sorted");
  require_equal("the list's length", std::ssize(values), sum(tallies, &Tally::inserts));
  require_equal("the list's sum", std::accumulate(values.begin(), values.end(), std::int64_t{0}),
                sum(tallies, &Tally::inserted_sum));
  return {std::to_string(sum(tallies, &Tally::replies)),
          "length: " + std::to_string(values.size())};
}

}  // namespace savina::sorted_list

const savina::Program savina::kSortedList = {"sorted-list",
                                             "Workers search and add to one sorted list",
                                             {"Requests for each worker", 8000, 100'000},
                                             {"Workers", 20, 200},
                                             sorted_list::host,
                                             sorted_list::run};
