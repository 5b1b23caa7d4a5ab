#include "support/broker.hpp"

#include "support/files.hpp"

namespace troupe::test {

Broker::Broker(std::vector<std::string> flags, std::string listen)
    : flags_(std::move(flags)), url_(std::move(listen)) {
  restart();
}

void Broker::restart() {
  std::vector<std::string> command = {program("troupe-broker"), "--listen", url_};
  command.insert(command.end(), flags_.begin(), flags_.end());
  url_ = process_.emplace(command).wait_for("listening on ");
}

}  // namespace troupe::test
