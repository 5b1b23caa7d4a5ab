#include "stage.hpp"

#include <sys/resource.h>

#include <filesystem>
#include <list>
#include <troupe/keys.hpp>
#include <troupe/stop_signal.hpp>

namespace bench {
namespace {

// RabbitMQ outlives the script that starts it, so a shell stays to stop it however this one ends.
constexpr const char* kRabbitMqKeeper = R"(
  folder=$(mktemp -d)
  trap 'trap "" TERM; "$0" stop "$folder"; rm -rf "$folder"' EXIT
  trap exit TERM
  url=$("$0" start "$folder") && echo "listening on $url" && read -r)";

}  // namespace

TemporaryFolder::TemporaryFolder()
    : path_(std::filesystem::temp_directory_path() / "troupe-bench-XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr) throw troupe::Error("cannot make the folder " + path_);
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

RabbitMq::RabbitMq()
    : keeper_({"bash", "-c", kRabbitMqKeeper, TROUPE_RABBITMQ_SCRIPT}),
      url_(keeper_.wait_for("listening on ")) {}

Stage::Stage(const Settings& settings) {
  troupe::NodeOptions options = settings.node_options();
  options.bus.url = settings.bus;
  if (settings.bus.empty()) start_broker(settings.curve, options.bus);
  std::vector<std::string> command = {
      sibling_program("troupe-bench"),
      "serve",
      "--bus=" + options.bus.url,
      "--nodes=" + std::to_string(settings.nodes),
      "--threads=" + std::to_string(settings.nodes > 1 ? 1 : settings.threads),
      settings.monitor == troupe::MonitorMode::off ? "--monitor=off" : "--monitor=enforce"};
  if (keys_) {
    command.push_back("--key=" + options.bus.key_file);
    command.push_back("--broker-key=" + options.bus.broker_key_file);
  }
  far_.emplace(command).wait_for("serving");
  node_.emplace(options);
}

void Stage::start_broker(bool with_keys, troupe::BusOptions& bus) {
  std::vector<std::string> command = {sibling_program("troupe-broker"),
                                      "--listen=tcp://127.0.0.1:0"};
  if (with_keys) {
    const std::string& folder = keys_.emplace().path();
    troupe::write_key_files(folder + "/broker");
    troupe::write_key_files(folder + "/bench");
    command.push_back("--key=" + folder + "/broker.key");
    command.push_back("--clients=" + folder + "/bench.pub");
    bus.key_file = folder + "/bench.key";
    bus.broker_key_file = folder + "/broker.pub";
  }
  bus.url = broker_.emplace(command).wait_for("listening on ");
}

double Stage::far_cpu_seconds() const {
  return far_->cpu_seconds() + (broker_ ? broker_->cpu_seconds() : 0);
}

int serve(troupe::NodeOptions options, std::size_t nodes) {
  // A hundred nodes need more descriptors than the usual soft limit.
  rlimit descriptors{};
  getrlimit(RLIMIT_NOFILE, &descriptors);
  descriptors.rlim_cur = descriptors.rlim_max;
  setrlimit(RLIMIT_NOFILE, &descriptors);

  const troupe::StopSignal& stop = troupe::StopSignal::instance();
  options.bus.cancelled = [&] { return stop.raised(); };
  std::list<troupe::Node> running;
  while (running.size() < nodes) {
    troupe::Node& node = running.emplace_back(options);
    host_ping_servers(node);
    host_sinks(node);
  }
  std::cout << "serving" << std::endl;
  stop.wait();
  return 0;
}

}  // namespace bench
