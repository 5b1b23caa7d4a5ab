#pragma once

#include <string>
#include <thread>

namespace troupe::test {

/// Carries one TCP connection to the loopback port of a URL, at a limited rate each way.
class SlowLink {
 public:
  static constexpr std::size_t kBytesPerSecond = 1'000'000;

  explicit SlowLink(std::string url);
  SlowLink(const SlowLink&) = delete;
  SlowLink& operator=(const SlowLink&) = delete;
  ~SlowLink();

  /// The same URL, by way of this link.
  [[nodiscard]] const std::string& url() const { return url_; }

 private:
  std::string url_;
  int listener_, far_;
  std::thread carrier_;
};

}  // namespace troupe::test
