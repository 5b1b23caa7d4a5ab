#include "support/rabbitmq.hpp"

#include <fmt/core.h>

#include <stdexcept>
#include <troupe/clock.hpp>
#include <troupe/detail/text.hpp>

namespace troupe::test {
namespace {

std::string hosts_in(std::string_view url) {
  return std::string(text::trim(url.substr(url.find("//") + 2)));
}

}  // namespace

RabbitMq& RabbitMq::shared() {
  static RabbitMq server;
  return server;
}

RabbitMq::RabbitMq() : folder_(build_path("rabbitmq")) {
  const Finished running = run({source_path("scripts/rabbitmq"), "url", folder_});
  if (running.code == 0) {
    hosts_ = hosts_in(running.out);
  } else {
    start(1);
  }
}

RabbitMq::RabbitMq(int members) { start(members); }

RabbitMq::~RabbitMq() {
  if (own_folder_) run({source_path("scripts/rabbitmq"), "stop", folder_});
}

void RabbitMq::start(int members) {
  folder_ = own_folder_.emplace().path();
  // If this program is killed, the end of the pipe tells a shell in the background to clean up.
  undertaker_.emplace(std::vector<std::string>{
      "sh", "-c", R"(exec 3<&0; (read -r _ <&3; "$0" stop "$1") >/dev/null 2>&1 &)",
      source_path("scripts/rabbitmq"), folder_});
  hosts_ = hosts_in(script("start", {"--members", std::to_string(members)}));
}

std::string RabbitMq::fresh_url() const {
  return fmt::format("amqp://{}?prefix=test{:x}.", hosts_, system_random().next());
}

bool RabbitMq::is_at_least(int major, int minor) const {
  const std::string version = script("version");
  return std::pair(std::stoi(version), std::stoi(version.substr(version.find('.') + 1))) >=
         std::pair(major, minor);
}

std::string RabbitMq::script(const std::string& verb, const std::vector<std::string>& words) const {
  std::vector<std::string> command = {source_path("scripts/rabbitmq"), verb, folder_};
  command.insert(command.end(), words.begin(), words.end());
  // The script idles while its servers work, which takes long on a busy machine.
  const Finished done = Process(command).wait(4 * Process::kPatience);
  if (done.code != 0)
    throw std::runtime_error(text::join(command, " ") + ":\n" + done.out + done.err);
  return std::string(text::trim(done.out));
}

}  // namespace troupe::test
