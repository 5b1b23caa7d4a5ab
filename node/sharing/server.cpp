#include <fmt/core.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <set>
#include <thread>
#include <troupe/detail/log.hpp>
#include <troupe/detail/outline.hpp>
#include <troupe/detail/wakeup.hpp>
#include <troupe/protocol_sharing.hpp>

#include "reports/enquiry.hpp"
#include "sharing/bundle.hpp"

namespace troupe {
namespace {

std::set<std::string> protocol_files_in(const std::string& folder) {
  std::set<std::string> files;
  std::error_code fault;
  std::filesystem::recursive_directory_iterator entry(folder, fault);
  for (; !fault && entry != end(entry); entry.increment(fault)) {
    if (entry->path().filename().native().starts_with('.')) {
      entry.disable_recursion_pending();
    } else if (entry->path().extension() == ".scr" || entry->path().extension() == ".nuscr") {
      files.insert(entry->path());
    }
  }
  if (fault) throw Error(fmt::format("cannot read the folder {}: {}", folder, fault.message()));
  return files;
}

// Those who fetch need the layout that imports rely on, and nothing of this machine's.
std::string path_below(const std::vector<std::string>& roots, const std::string& path) {
  const auto whole = [](const std::string& each) {
    return std::filesystem::absolute(each).lexically_normal();
  };
  for (const std::string& root : roots) {
    std::string below = whole(path).lexically_relative(whole(root));
    if (!below.starts_with('.')) return below;
  }
  return std::filesystem::path(path).filename();
}

}  // namespace

class ProtocolServer::Service final : private BusListener {
 public:
  Service(const BusOptions& bus, const std::string& folder, LoadOptions options) {
    options.import_path.insert(options.import_path.begin(), folder);
    for (const std::string& file : protocol_files_in(folder)) {
      try {
        add_file(file, options);
      } catch (const Error& error) {
        // Such a file may be meant for nuscr alone, in a folder that release 0.1 served.
        if (!file.ends_with(".nuscr")) throw;
        const std::string_view cause = error.what();
        log::warn(fmt::format("not serving {}: {}", file, cause.substr(0, cause.find('\n'))));
      }
    }
    if (protocols.empty()) {
      throw Error(fmt::format("there is no global protocol in a .scr file below {}", folder));
    }
    bus_ = connect(bus);
    bus_->declare(detail::kProtocolExchange, ExchangeKind::fanout);
    bus_->bind(detail::kProtocolExchange, "");
    bus_->sync();
    while (!is_synced_) {
      if (bus.cancelled && bus.cancelled()) throw Error("serving protocols was cancelled");
      bus_->wait(*this, std::chrono::milliseconds(100));
    }
    if (!refusal_.empty()) throw Error("cannot serve protocols: " + refusal_);
    thread_ = std::thread([this] { serve(); });
  }

  ~Service() override {
    stop_.signal();
    thread_.join();
  }

  std::vector<Protocol> protocols;

 private:
  void add_file(const std::string& file, const LoadOptions& options) {
    std::shared_ptr<const std::string> bundle;
    for (const Protocol& protocol : Protocol::load_all(file, options)) {
      if (protocol.outline().is_projected) continue;
      if (!bundle) {
        std::vector<ProtocolSource> sources = protocol.sources();
        for (auto& source : sources) source.path = path_below(options.import_path, source.path);
        bundle = std::make_shared<std::string>(encode(detail::to_bundle(sources)));
      }
      if (bundle->size() > detail::kMostBundleBytes) {
        throw Error(fmt::format("{} and its imports pass the limit of {} MiB; split the file", file,
                                detail::kMostBundleBytes >> 20U));
      }
      if (bundles_[protocol.name()].emplace(protocol.digest(), bundle).second) {
        protocols.push_back(protocol);
      }
    }
  }

  void serve() {
    try {
      std::array<pollfd, 2> ready = {{{stop_.descriptor(), POLLIN, 0}, {-1, POLLIN, 0}}};
      while (ready[0].revents == 0) {
        const bool has_more = bus_->poll(*this);
        ready[1].fd = bus_->descriptor();
        const auto longest = std::min(bus_->poll_interval(), std::chrono::milliseconds(60'000));
        poll(ready.data(), ready.size(), has_more ? 0 : static_cast<int>(longest.count()));
      }
    } catch (const std::exception& error) {
      log::error(fmt::format("cannot go on serving protocols: {}", error.what()));
    }
  }

  void on_message(const Delivery& message) override {
    // Only what came through the exchange has passed the bus's access rules.
    if (message.exchange != detail::kProtocolExchange || !bus_->writable()) return;
    try {
      const inspect::Letter question = inspect::Letter::read(message.body);
      if (question.topic != "list" && question.topic != "fetch") return;
      const auto [topic, body] =
          question.topic == "list" ? listing() : answer_to(decode<Value>(question.body));
      bus_->send(message.sender, inspect::Letter{question.id, topic, body}.write());
    } catch (const Error& error) {
      log::debug(fmt::format("ignored a request from {}: {}", message.sender, error.what()));
    }
  }

  [[nodiscard]] std::pair<std::string_view, std::string> listing() const {
    Value::List all;
    for (const Protocol& protocol : protocols) {
      all.emplace_back(Value::Map{{"name", protocol.name()}, {"digest", protocol.digest()}});
    }
    return {"listing", encode(all)};
  }

  [[nodiscard]] std::pair<std::string_view, std::string> answer_to(const Value& request) const {
    std::vector<std::string> digests;
    if (const auto named = bundles_.find(request["name"].as_string()); named != bundles_.end()) {
      for (const auto& [digest, bundle] : named->second) {
        if (digest == request["digest"].as_string()) return {"bundle", *bundle};
        digests.push_back(digest);
      }
    }
    return {"versions", encode(digests)};
  }

  void on_refused(std::string_view explanation) override { refusal_ = explanation; }
  void on_synced(std::uint64_t /*ticket*/) override { is_synced_ = true; }

  /// By name, then by digest.
  std::map<std::string, std::map<std::string, std::shared_ptr<const std::string>>> bundles_;
  std::unique_ptr<Bus> bus_;
  std::string refusal_;
  bool is_synced_ = false;
  detail::Wakeup stop_;
  std::thread thread_;
};

ProtocolServer::ProtocolServer(const BusOptions& bus, const std::string& folder,
                               LoadOptions options)
    : service_(std::make_unique<Service>(bus, folder, std::move(options))) {}

ProtocolServer::~ProtocolServer() = default;

const std::vector<Protocol>& ProtocolServer::protocols() const { return service_->protocols; }

}  // namespace troupe
