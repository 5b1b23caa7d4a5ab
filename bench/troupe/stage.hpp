#pragma once

#include <optional>

#include "cases.hpp"
#include "child.hpp"

namespace bench {

class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  std::string path_;
};

/// A private RabbitMQ on loopback.
class RabbitMq {
 public:
  RabbitMq();
  [[nodiscard]] const std::string& url() const { return url_; }

 private:
  Child keeper_;
  std::string url_;
};

/// Three processes: this one with its node, a broker, and one that hosts the far roles.
class Stage {
 public:
  explicit Stage(const Settings& settings);

  [[nodiscard]] troupe::Node& node() { return *node_; }
  /// What the broker and the second process have used.
  [[nodiscard]] double far_cpu_seconds() const;

 private:
  void start_broker(bool with_keys, troupe::BusOptions& bus);

  std::optional<TemporaryFolder> keys_;
  std::optional<Child> broker_, far_;
  std::optional<troupe::Node> node_;
};

/// What the second process does: hosts the far roles on each of its nodes until it is signalled.
int serve(troupe::NodeOptions options, std::size_t nodes);

}  // namespace bench
