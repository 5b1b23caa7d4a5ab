#include "reducer.hpp"

#include <unordered_map>

#include "WordCount.hpp"

namespace wordcount {
namespace {

constexpr std::size_t kPageBytes = std::size_t{64} << 10U;

class Reducer : public troupe::Actor<Reducer, WordCount::Reducer> {
 public:
  void on(WordCount::Reducer& /*c*/, const WordCount::Mapper::passage& m) {
    std::string word;
    for (std::size_t start = 0, end = 0; start < m.text.size(); start = ++end) {
      while (end < m.text.size() && !is_space(m.text[end])) ++end;
      if (end > start) ++counts_[word.assign(m.text, start, end - start)];
    }
  }

  void on(WordCount::Reducer& c, WordCount::Mapper::end /*m*/) {
    while (!counts_.empty()) c.Aggregator.page(take_page());
    c.Aggregator.done();
  }

 private:
  std::map<std::string, std::int64_t> take_page() {
    std::map<std::string, std::int64_t> page;
    for (std::size_t bytes = 0; bytes < kPageBytes && !counts_.empty();) {
      auto entry = counts_.extract(counts_.begin());
      bytes += entry.key().size() + sizeof entry.mapped();
      page.emplace(std::move(entry.key()), entry.mapped());
    }
    return page;
  }

  std::unordered_map<std::string, std::int64_t> counts_;
};

}  // namespace

void host_reducer(troupe::Registry& registry) { registry.host<Reducer>(kReducerType); }

}  // namespace wordcount

TROUPE_LIBRARY(wordcount::host_reducer)
