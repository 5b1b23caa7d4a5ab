#include "Dictionary.hpp"

#include <unordered_map>

#include "dice.hpp"
#include "judge.hpp"

namespace savina::dictionary {

constexpr std::int64_t kKeys = 4096;
constexpr std::int64_t kWritePercent = 10;

class Store : public troupe::Actor<Store, Dictionary::Store> {
 public:
  void on(Dictionary::Store& c, Dictionary::Worker::read m) {
    const auto entry = values_.find(m.key);
    reply(c, entry != values_.end() ? entry->second : 0);
  }
  void on(Dictionary::Store& c, Dictionary::Worker::write m) {
    reply(c, std::exchange(values_[m.key], m.value));
  }
  void on(Dictionary::Store& /*c*/, Dictionary::Worker::leave /*m*/) {}

 private:
  void reply(Dictionary::Store& c, std::int64_t value) {
    c.Worker[c.sender_index()].found(value, served_++);
  }

  std::unordered_map<std::int64_t, std::int64_t> values_;
  std::int64_t served_ = 0;
};

void work(Dictionary::Worker& c, std::int64_t requests) {
  Dice dice(c.index());
  std::vector<Served> history;
  for (std::int64_t request = 0; request < requests; ++request) {
    const std::int64_t key = dice.roll(kKeys);
    const std::int64_t written = dice.roll(100) <= kWritePercent ? dice.roll(1'000'000) : 0;
    written != 0 ? c.Store.write(key, written) : c.Store.read(key);
    const auto found = c.receive<Dictionary::Store::found>();
    history.push_back({found.serial, key, written, found.value});
  }
  c.Store.leave();
  c.Judge.history(std::move(history));
}

void host(troupe::Registry& registry) {
  registry.host<Store>("dictionary.Store");
  registry.host("dictionary.Worker", work);
}

Result run(troupe::Node& node, const Settings& settings) {
  const auto [histories] = judge<Dictionary, Dictionary::Worker::history>(
      node, settings,
      {{"Store", "dictionary.Store"},
       troupe::Player("Worker", "dictionary.Worker", settings.actors).with(settings.n)});
  std::map<std::int64_t, const Served*> in_order;
  for (const Dictionary::Worker::history& history : histories) {
    for (const Served& request : history.requests) in_order.emplace(request.serial, &request);
  }
  std::map<std::int64_t, std::int64_t> replayed;
  std::int64_t mismatches = 0;
  for (const auto& [serial, request] : in_order) {
    if (request->found != replayed[request->key]) ++mismatches;
    if (request->written != 0) replayed[request->key] = request->written;
  }
  require_equal("the replies", std::ssize(in_order), settings.actors * settings.n);
  require_equal("the replies that differ from a plain map's", mismatches, 0);
  return {std::to_string(in_order.size()), {}};
}

}  // namespace savina::dictionary

const savina::Program savina::kDictionary = {"dictionary",
                                             "Workers read and write one dictionary",
                                             {"Requests for each worker", 10'000, 500'000},
                                             {"Workers", 20, 1000},
                                             dictionary::host,
                                             dictionary::run};
