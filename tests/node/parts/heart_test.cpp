#include "net/heart.hpp"

#include <gtest/gtest.h>

#include "wire/frame.hpp"

namespace troupe::detail {
namespace {

/// A node's heart, and inboxes for its threads that count the beats which reach them.
class Body final : private BusListener {
 public:
  explicit Body(std::size_t thread_count) {
    while (threads.size() < thread_count) {
      threads.emplace_back(inboxes_.emplace_back(connect(kBus))->address());
    }
    heart.emplace(connect(kBus), threads, std::chrono::milliseconds(100));
  }

  /// Links each thread to each of the other's.
  void watch(const Body& other, std::optional<bool> is_hearsay) {
    for (std::size_t thread = 0; thread < threads.size(); ++thread) {
      for (const Address& peer : other.threads) {
        heart->watch(thread, peer);
        if (is_hearsay) heart->locate(peer, other.heart->address(), *is_hearsay);
      }
    }
  }
  /// Beats that its threads got since the last call, but for their own.
  std::size_t beats_to_threads() {
    beats_ = 0;
    for (const auto& inbox : inboxes_) {
      while (inbox->poll(*this)) {
      }
    }
    return beats_;
  }

  std::vector<Address> threads;
  std::optional<Heart> heart;

 private:
  static inline const BusOptions kBus{"local://hearts"};

  void on_message(const Delivery& message) override {
    Reader in(message.body);
    beats_ += read_frame_kind(in) == FrameKind::heartbeat && in.string() != message.key ? 1 : 0;
  }

  std::vector<std::unique_ptr<Bus>> inboxes_;
  std::size_t beats_ = 0;
};

TEST(Hearts, TwoNodesExchangeOneBeatHoweverManyThreadsTheyHave) {
  Body east(64), west(64);
  east.watch(west, false);
  west.watch(east, false);
  east.heart->beat();
  west.heart->listen();
  east.heart->listen();
  EXPECT_EQ(west.beats_to_threads(), 0U);
  for (const Address& thread : east.threads) EXPECT_EQ(west.heart->pulse_of(thread).beats, 1U);
  EXPECT_EQ(east.heart->pulse_of(west.threads[0]).beats, 0U);
}

TEST(Hearts, APeerThatNamesNoHeartGetsABeatFromEachThread) {
  Body east(3), released(2);
  east.watch(released, std::nullopt);
  east.heart->beat();
  EXPECT_EQ(released.beats_to_threads(), 6U);
}

TEST(Hearts, AHeartAnswersForAThreadThatHasNotHeardOfTheLinkYet) {
  Body east(1), busy(1);
  east.watch(busy, true);
  east.heart->beat();
  EXPECT_EQ(busy.beats_to_threads(), 1U);
  busy.heart->listen();
  east.heart->listen();
  EXPECT_EQ(east.heart->pulse_of(busy.threads[0]).beats, 1U);
  east.heart->beat();
  EXPECT_EQ(busy.beats_to_threads(), 0U);
}

TEST(Hearts, ALinkThatWasGivenUpShowsInTheBeat) {
  Body east(1), west(2);
  east.watch(west, false);
  west.watch(east, false);
  east.heart->unwatch(0, west.threads[0], false);
  east.heart->beat();
  west.heart->listen();
  Silence silence;
  EXPECT_TRUE(silence.count(west.heart->pulse_of(east.threads[0])));
  EXPECT_FALSE(silence.count(west.heart->pulse_of(east.threads[0])));
  EXPECT_EQ(silence.beats(), 2U);
}

}  // namespace
}  // namespace troupe::detail
