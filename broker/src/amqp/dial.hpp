#pragma once

#include <optional>
#include <string>
#include <thread>

#include "src/amqp/methods.hpp"
#include "src/amqp/settings.hpp"

namespace troupe::bus::amqp {

/// Tries each member in turn: connects, logs in, opens the channels and consumes from the inbox.
/// rabbitmq-c blocks for all of that, so a thread does it, and then ends.
class Dial {
 public:
  struct Result {
    Socket socket;  ///< Null if no member would do.
    std::string failure;
    bool permanent = false;
  };

  Dial(const AmqpSettings& settings, const std::string& address, std::size_t backlog_bytes);
  Dial(const Dial&) = delete;
  Dial& operator=(const Dial&) = delete;
  ~Dial();

  /// Readable once `take` has the result.
  [[nodiscard]] int descriptor() const;
  std::optional<Result> take();
  /// Makes the result come soon.
  void cancel();

 private:
  class Work;
  std::shared_ptr<Work> work_;
  std::thread thread_;
};

}  // namespace troupe::bus::amqp
