#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <iomanip>
#include <iostream>
#include <map>
#include <string>
#include <vector>

/// How Troupe and its peers are timed, in one place so that all are timed alike.
namespace bench {

/// The result of one run.
struct Sample {
  double value = 0;
  /// `count` is always there: how many messages, replies or sessions really arrived.
  std::map<std::string, double> details;
};

/// One line of JSON.
inline void print(const Sample& sample) {
  const auto digits = [](double number) {
    return std::setprecision(number < 1e5 ? 5 : std::to_string(std::int64_t(number)).size());
  };
  std::cout << "{\"value\": " << digits(sample.value) << sample.value;
  for (const auto& [name, number] : sample.details) {
    std::cout << ", \"" << name << "\": " << digits(number) << number;
  }
  std::cout << '}' << std::endl;
}

inline double percentile(std::vector<double> values, double percent) {
  std::sort(values.begin(), values.end());
  const double place = static_cast<double>(values.size() - 1) * percent / 100;
  const auto below = static_cast<std::size_t>(place);
  const std::size_t above = std::min(below + 1, values.size() - 1);
  return values[below] + (values[above] - values[below]) * (place - static_cast<double>(below));
}

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count();
  }
  /// How many a second, given how many have arrived since the watch was made.
  [[nodiscard]] Sample rate(std::int64_t count) const {
    return {static_cast<double>(count) / seconds(), {{"count", count}}};
  }

 private:
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
};

/// Paces a ping-pong: a tenth more rounds to warm up, then the timed ones. Only some 10,000 are
/// timed singly, because reading the clock costs a good part of a round trip in one process.
class RoundTrips {
 public:
  explicit RoundTrips(std::int64_t rounds)
      : rounds_(rounds), stride_(std::max<std::int64_t>(rounds / 10'000, 1)), done_(-rounds / 10) {
    singles_us_.reserve(static_cast<std::size_t>(rounds / stride_ + 1));
  }

  /// Call it at the start and after each reply. Returns whether to send another ping.
  bool next() {
    if (is_single_) singles_us_.push_back(single_.seconds() * 1e6);
    if (done_ == 0) whole_ = {};
    if (done_ == rounds_) {
      seconds_ = whole_.seconds();
      return false;
    }
    is_single_ = done_++ == next_single_;
    if (is_single_) {
      next_single_ += stride_;
      single_ = {};
    }
    return true;
  }

  /// The mean in microseconds, with p50 and p99.
  [[nodiscard]] Sample sample() const {
    return {seconds_ * 1e6 / static_cast<double>(done_),
            {{"count", done_},
             {"p50", percentile(singles_us_, 50)},
             {"p99", percentile(singles_us_, 99)}}};
  }

 private:
  std::int64_t rounds_, stride_, done_;
  std::int64_t next_single_ = 0;
  bool is_single_ = false;
  double seconds_ = 0;
  Stopwatch whole_, single_;
  std::vector<double> singles_us_;
};

}  // namespace bench
