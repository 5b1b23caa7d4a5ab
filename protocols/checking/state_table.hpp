#pragma once

#include <algorithm>
#include <string_view>
#include <vector>

#include "checking/model.hpp"

namespace troupe::protocols {

using Visit = Components::Node;

/// Each state once, numbered in order of discovery.
class StateTable {
 public:
  [[nodiscard]] std::size_t size() const { return ends_.size() - 1; }
  /// Against the budget, states count for more if they are large, or have many arcs, or their moves
  /// took much work to choose.
  [[nodiscard]] std::size_t cost(std::size_t arcs, std::size_t work) const {
    constexpr std::size_t kWordsInState = 32, kArcsInState = 8, kWorkInState = 512;
    return std::max(
        {size(), facts_.size() / kWordsInState, arcs / kArcsInState, work / kWorkInState});
  }
  /// Valid until the next state is added.
  [[nodiscard]] Facts operator[](Visit id) const {
    return {facts_.data() + ends_[id], facts_.data() + ends_[id + 1]};
  }

  Visit add(Facts facts) {
    if (2 * size() >= buckets_.size()) {
      buckets_.assign(std::max<std::size_t>(4 * size(), 64), kNone);
      for (Visit id = 0; id < size(); ++id) bucket_of((*this)[id]) = id;
    }
    Visit& bucket = bucket_of(facts);
    if (bucket != kNone) return bucket;
    bucket = static_cast<Visit>(size());
    facts_.insert(facts_.end(), facts.begin(), facts.end());
    ends_.push_back(facts_.size());
    return bucket;
  }

 private:
  Visit& bucket_of(Facts facts) {
    const std::string_view bytes(reinterpret_cast<const char*>(facts.data()), facts.size_bytes());
    for (std::size_t place = std::hash<std::string_view>()(bytes);; ++place) {
      Visit& bucket = buckets_[place & (buckets_.size() - 1)];
      if (bucket == kNone) return bucket;
      const Facts known = (*this)[bucket];
      if (std::equal(known.begin(), known.end(), facts.begin(), facts.end())) return bucket;
    }
  }

  std::vector<Fact> facts_;
  std::vector<std::size_t> ends_ = {0};
  std::vector<Visit> buckets_;
};

}  // namespace troupe::protocols
