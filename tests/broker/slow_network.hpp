#pragma once

#include <string>
#include <thread>

namespace troupe::test {

/// Carries one TCP connection to the loopback port of a URL, at a limited rate each way.
class SlowNetwork {
 public:
  static constexpr std::size_t kBytesPerSecond = 1'000'000;

  explicit SlowNetwork(std::string url);
  SlowNetwork(const SlowNetwork&) = delete;
  SlowNetwork& operator=(const SlowNetwork&) = delete;
  ~SlowNetwork();

  /// The same URL, by way of this network.
  [[nodiscard]] const std::string& url() const { return url_; }

 private:
  std::string url_;
  int listener_, far_;
  std::thread carrier_;
};

}  // namespace troupe::test
