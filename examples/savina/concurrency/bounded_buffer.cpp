#include <deque>

#include "BoundedBuffer.hpp"
#include "judge.hpp"

namespace savina::bounded_buffer {

constexpr std::int64_t kRoom = 50;

class Buffer : public troupe::Actor<Buffer, BoundedBuffer::Buffer> {
 public:
  void start(BoundedBuffer::Buffer& c) {
    c.defer_always();
    for (std::int64_t producer = 1; producer <= c.Producer.size(); ++producer) {
      idle_producers_.push_back(producer);
    }
    serve(c);
  }

  void on(BoundedBuffer::Buffer& c, BoundedBuffer::Producer::item m) {
    --prompted_;
    idle_producers_.push_back(c.sender_index());
    items_.push_back(m.value);
    peak_ = std::max(peak_, items_.size());
    serve(c);
  }
  void on(BoundedBuffer::Buffer& c, BoundedBuffer::Producer::spent /*m*/) {
    --prompted_;
    serve(c);
  }
  void on(BoundedBuffer::Buffer& c, BoundedBuffer::Consumer::idle /*m*/) {
    idle_consumers_.push_back(c.sender_index());
    serve(c);
  }

 private:
  static std::int64_t take(std::deque<std::int64_t>& queue) {
    const std::int64_t first = queue.front();
    queue.pop_front();
    return first;
  }

  void serve(BoundedBuffer::Buffer& c) {
    while (!items_.empty() && !idle_consumers_.empty()) {
      c.Consumer[take(idle_consumers_)].item(take(items_));
    }
    // Each prompt reserves a place.
    while (!idle_producers_.empty() && std::ssize(items_) + prompted_ < kRoom) {
      ++prompted_;
      c.Producer[take(idle_producers_)].produce();
    }
    if (prompted_ > 0 || std::ssize(idle_consumers_) < c.Consumer.size()) return;
    c.Consumer.all().exit();
    c.Judge.peak(peak_);
  }

  std::deque<std::int64_t> items_, idle_producers_, idle_consumers_;
  std::int64_t prompted_ = 0;
  std::size_t peak_ = 0;
};

void produce(BoundedBuffer::Producer& c, std::int64_t items) {
  for (std::int64_t value = 1; value <= items; ++value) {
    c.receive<BoundedBuffer::Buffer::produce>();
    c.Buffer.item(value);
  }
  c.receive<BoundedBuffer::Buffer::produce>();
  c.Buffer.spent();
}

class Consumer : public troupe::Actor<Consumer, BoundedBuffer::Consumer> {
 public:
  void start(BoundedBuffer::Consumer& c) { c.Buffer.idle(); }
  void on(BoundedBuffer::Consumer& c, BoundedBuffer::Buffer::item m) {
    ++items_;
    total_ += m.value;
    c.Buffer.idle();
  }
  void on(BoundedBuffer::Consumer& c, BoundedBuffer::Buffer::exit /*m*/) {
    c.Judge.tally(items_, total_);
  }

 private:
  std::int64_t items_ = 0;
  std::int64_t total_ = 0;
};

void host(troupe::Registry& registry) {
  registry.host<Buffer>("bounded-buffer.Buffer");
  registry.host("bounded-buffer.Producer", produce);
  registry.host<Consumer>("bounded-buffer.Consumer");
}

Result run(troupe::Node& node, const Settings& settings) {
  using Tally = BoundedBuffer::Consumer::tally;
  const auto [tallies, peak] = judge<BoundedBuffer, Tally, BoundedBuffer::Buffer::peak>(
      node, settings,
      {{"Buffer", "bounded-buffer.Buffer"},
       troupe::Player("Producer", "bounded-buffer.Producer", settings.actors).with(settings.n),
       {"Consumer", "bounded-buffer.Consumer"}});
  const std::int64_t items = sum(tallies, &Tally::items);
  require(peak.at(0).items <= kRoom, "the buffer held more items than it has room for");
  require_equal("the items consumed", items, settings.actors * settings.n);
  require_equal("their sum", sum(tallies, &Tally::total), items * (settings.n + 1) / 2);
  return {std::to_string(items), "most items held: " + std::to_string(peak.at(0).items)};
}

}  // namespace savina::bounded_buffer

const savina::Program savina::kBoundedBuffer = {
    "bounded-buffer",
    "A buffer prompts producers and feeds idle consumers",
    {"Items for each producer", 1000, 10'000'000},
    {"Producers, and as many consumers", 40, 10'000},
    bounded_buffer::host,
    bounded_buffer::run};
