#pragma once

#include <boost/intrusive/unordered_set.hpp>
#include <cstdint>
#include <memory>

namespace troupe::detail {

using TableHook = boost::intrusive::unordered_set_base_hook<
    boost::intrusive::link_mode<boost::intrusive::normal_link>>;

/// Finds objects by their `id()`, and does not own them. It is Boost's intrusive table, which costs
/// each object two words and no allocation, with buckets that grow.
template <class T, class Id, class Hash>
class IdTable {
 public:
  [[nodiscard]] T* find(const Id& id) const {
    const auto found = table_.find(id);
    return found != table_.end() ? &*found : nullptr;
  }
  /// False if its id is taken.
  bool add(T& object) {
    if (table_.size() >= table_.bucket_count()) grow();
    return table_.insert(object).second;
  }
  void remove(const Id& id) { table_.erase(id); }
  /// The function may destroy the object that it is given.
  void clear(auto dispose) { table_.clear_and_dispose(dispose); }

  [[nodiscard]] std::size_t size() const { return table_.size(); }
  [[nodiscard]] auto begin() const { return table_.begin(); }
  [[nodiscard]] auto end() const { return table_.end(); }

 private:
  struct IdOf {
    using type = Id;
    Id operator()(const T& object) const { return object.id(); }
  };
  using Table = boost::intrusive::unordered_set<T, boost::intrusive::key_of_value<IdOf>,
                                                boost::intrusive::hash<Hash>,
                                                boost::intrusive::power_2_buckets<true>>;
  using Bucket = typename Table::bucket_type;
  using Traits = typename Table::bucket_traits;

  void grow() {
    const std::size_t count = table_.bucket_count() * 2;
    auto buckets = std::make_unique<Bucket[]>(count);
    table_.rehash(Traits(buckets.get(), count));
    buckets_ = std::move(buckets);
  }

  std::unique_ptr<Bucket[]> buckets_ = std::make_unique<Bucket[]>(1);
  mutable Table table_{Traits(buckets_.get(), 1)};
};

/// A hash whose low bits depend on all of the number's.
inline std::size_t mix_bits(std::uint64_t number) {
  const std::uint64_t product = (number ^ number >> 32U) * 0x9E3779B97F4A7C15;
  return product ^ product >> 32U;
}

}  // namespace troupe::detail
