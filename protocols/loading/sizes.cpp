#include "loading/sizes.hpp"

#include <algorithm>
#include <set>

#include "syntax/limits.hpp"
#include "validation/layout.hpp"

namespace troupe::protocols {
namespace {

constexpr std::int64_t kSmallestSample = 2, kLargestSample = 4;
/// How far to look for sizes at which the indices hold, when they fail at all the usual ones.
constexpr std::int64_t kLargestFallback = 16;
/// Up to this many parameters every combination is tried. Past it, this many are varied one by one.
constexpr std::size_t kCombinedParameters = 3, kVariedParameters = 8;
constexpr std::size_t kSizesFromConstants = 24;

Parameters all_at(const GlobalProtocol& protocol, std::int64_t size) {
  Parameters sizes;
  for (const std::string& name : protocol.outline.parameters) sizes[name] = size;
  return sizes;
}

Parameters at_most(const Parameters& given, Parameters sizes) {
  for (auto& [name, size] : sizes) {
    if (const auto value = given.find(name); value != given.end())
      size = std::min(size, value->second);
  }
  return sizes;
}

void add_new(std::vector<Parameters>& list, Parameters sizes) {
  if (std::find(list.begin(), list.end(), sizes) == list.end()) list.push_back(std::move(sizes));
}

bool indices_hold(const GlobalProtocol& protocol, const Parameters& sizes) {
  Diagnostics ignored;
  return lay_out(protocol, sizes, ignored).has_value();
}

/// The sizes past the usual ones at which an index may come into range, or a range stop being
/// empty.
class Thresholds {
 public:
  explicit Thresholds(const GlobalProtocol& protocol) {
    for (const Range& range : protocol.ranges) add(range);
    add(protocol.body);
  }

  [[nodiscard]] std::vector<std::int64_t> smallest() const {
    std::vector<std::int64_t> sizes(sizes_.begin(), sizes_.end());
    sizes.resize(std::min(sizes.size(), kSizesFromConstants));
    return sizes;
  }

 private:
  void add(const Term& term) {
    add(term.range);
    for (const RoleRef& role : term.roles) add_around(constants_in(role.index));
    for (const Term& inner : term.body) add(inner);
  }

  // `3..N-4` has its first member at the sum of its constants.
  void add(const Range& range) { add_around(constants_in(range.low) + constants_in(range.high)); }

  /// Adds each, and returns their sum.
  std::int64_t constants_in(const ExpressionPtr& index) {
    if (!index) return 0;
    if (index->kind != Expression::Kind::integer)
      return constants_in(index->left) + constants_in(index->right);
    const std::int64_t constant = std::min(index->number, 2 * kGroupSize);
    add_around(constant);
    return constant;
  }

  void add_around(std::int64_t constant) {
    for (const std::int64_t size : {constant - 1, constant, constant + 1}) {
      if (size > kLargestSample && size <= kGroupSize) sizes_.insert(size);
    }
  }

  std::set<std::int64_t> sizes_;
};

void add_combinations(const GlobalProtocol& protocol, std::vector<Parameters>& list) {
  std::vector<Parameters> combinations = {{}};
  for (const std::string& name : protocol.outline.parameters) {
    std::vector<Parameters> longer;
    for (Parameters sizes : combinations) {
      for (sizes[name] = kSmallestSample; sizes[name] <= kLargestSample; ++sizes[name])
        longer.push_back(sizes);
    }
    combinations = std::move(longer);
  }
  list.insert(list.end(), combinations.begin(), combinations.end());
}

void add_one_apart(const GlobalProtocol& protocol, std::int64_t one, std::int64_t others,
                   std::vector<Parameters>& list) {
  const std::vector<std::string>& names = protocol.outline.parameters;
  for (std::size_t at = 0; at < std::min(names.size(), kVariedParameters); ++at)
    list.emplace_back(all_at(protocol, others))[names[at]] = one;
}

}  // namespace

std::vector<Parameters> named_sizes(const GlobalProtocol& protocol, const Parameters& given) {
  std::vector<Parameters> list;
  for (std::int64_t size = kSmallestSample; size <= kLargestSample; ++size) {
    Parameters sizes = all_at(protocol, size);
    for (const auto& [name, value] : given) {
      if (sizes.contains(name)) sizes[name] = value;
    }
    add_new(list, std::move(sizes));
  }
  return list;
}

std::vector<Parameters> equal_sizes(const GlobalProtocol& protocol, const Parameters& given) {
  if (protocol.outline.parameters.empty()) return {{}};
  std::vector<Parameters> list;
  Parameters previous;
  for (std::int64_t size = kSmallestSample; size <= kLargestFallback + 1; ++size) {
    if (size > kLargestSample && !list.empty()) break;
    const Parameters sizes = size > kLargestFallback ? named_sizes(protocol, given).front()
                                                     : at_most(given, all_at(protocol, size));
    if (sizes != previous && indices_hold(protocol, sizes)) list.push_back(sizes);
    previous = sizes;
  }
  return list;
}

std::vector<Parameters> further_sizes(const GlobalProtocol& protocol, const Parameters& given) {
  if (protocol.outline.parameters.empty()) return {};
  std::vector<Parameters> wanted;
  if (protocol.outline.parameters.size() <= kCombinedParameters) {
    add_combinations(protocol, wanted);
  } else {
    add_one_apart(protocol, kSmallestSample, kSmallestSample + 1, wanted);
    add_one_apart(protocol, kLargestSample, kSmallestSample + 1, wanted);
  }
  for (const std::int64_t size : Thresholds(protocol).smallest()) {
    add_one_apart(protocol, size, kSmallestSample, wanted);
    wanted.push_back(all_at(protocol, size));
  }
  std::vector<Parameters> list;
  for (Parameters& sizes : wanted) add_new(list, at_most(given, std::move(sizes)));
  for (Parameters& sizes : named_sizes(protocol, given)) add_new(list, std::move(sizes));
  return list;
}

std::optional<Parameters> larger_sizes_that_fit(const GlobalProtocol& protocol,
                                                const Parameters& sizes) {
  std::set<std::int64_t> candidates;
  for (std::int64_t size = 1; size <= kLargestFallback; ++size) candidates.insert(size);
  for (const std::int64_t size : Thresholds(protocol).smallest()) candidates.insert(size);
  const std::vector<std::string>& names = protocol.outline.parameters;
  for (const std::int64_t size : candidates) {
    std::vector<Parameters> tries;
    Parameters all = sizes;
    for (std::size_t at = 0; at < names.size(); ++at) {
      if (sizes.at(names[at]) >= size) continue;
      all[names[at]] = size;
      if (at < kVariedParameters) tries.emplace_back(sizes)[names[at]] = size;
    }
    if (tries.size() > 1) tries.push_back(all);
    for (const Parameters& larger : tries) {
      if (indices_hold(protocol, larger)) return larger;
    }
  }
  return std::nullopt;
}

}  // namespace troupe::protocols
