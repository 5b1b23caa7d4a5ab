#include "src/zeromq/server.hpp"

#include <fmt/core.h>

#include <array>
#include <troupe/detail/log.hpp>
#include <troupe/keys.hpp>

#include "src/descriptors.hpp"
#include "src/zeromq/host_watch.hpp"
#include "src/zeromq/listen.hpp"
#include "src/zeromq/sockets.hpp"

namespace troupe::bus {
namespace {

constexpr Milliseconds kLastProbeDelay{4096};

class Server final : private Outlet {
 public:
  Server(const ServerOptions& options, Backend& backend)
      : backend_(backend),
        keys_(options.key_file.empty() ? std::nullopt
                                       : std::optional(KeyList::read(options.clients_file))),
        board_(backend, *this, keys_ ? &*keys_ : nullptr, options.limits) {
    configure_socket(router_);
    router_.set(zmq::sockopt::router_mandatory, true);
    router_.set(zmq::sockopt::backlog, 1024);
    gate_.set(zmq::sockopt::linger, 0);
    if (keys_) {
      // Without a ZAP handler, CURVE admits every key.
      gate_.bind("inproc://zeromq.zap.01");
      router_.set(zmq::sockopt::zap_domain, "troupe");
      router_.set(zmq::sockopt::curve_server, true);
      router_.set(zmq::sockopt::curve_secretkey, read_secret_key_file(options.key_file).secret_key);
    }
    std::vector<std::string> urls;
    for (const std::string& url : options.listen) {
      urls.push_back(listen_on(router_, url, keys_ || options.insecure));
    }
    if (options.insecure && !keys_) log::warn("--insecure: whoever can connect may do anything");
    for (const std::string& url : urls) log::info("listening on " + url);
  }

  // zmq_poll would ask every socket for its events on each turn, at a system call each.
  void run(int stop_descriptor, ReportDesk* desk) {
    enum Place : std::size_t { kStop, kWatcher, kGate, kDesk, kRouter, kBackend };
    std::vector<pollfd> ready = {{stop_descriptor, POLLIN, 0},
                                 {watcher_.descriptor(), POLLIN, POLLIN},
                                 {gate_.get(zmq::sockopt::fd), POLLIN, POLLIN},
                                 {desk != nullptr ? desk->descriptor() : -1, POLLIN, 0},
                                 {router_.get(zmq::sockopt::fd), POLLIN, 0}};
    while (ready[kStop].revents == 0) {
      if (ready[kWatcher].revents != 0) note_closed_descriptors();
      if (ready[kGate].revents != 0) check_keys();
      if (ready[kDesk].revents != 0) desk->answer(board_.report());
      if (!probes_.empty()) probe();
      if (hosts_.time_until_sweep() == Milliseconds(0)) hosts_.sweep(board_.clients());
      if (burst_.is_due()) check_burst();
      board_.drop_departed();
      // Last before the sleep, because any send can swallow the router's edge.
      const bool more = receive();
      board_.drop_cut_off(!more);
      ready.resize(kBackend);
      Milliseconds longest =
          std::min({backend_.watch(ready), hosts_.time_until_sweep(), burst_.time_until_check()});
      if (!probes_.empty()) longest = std::min(longest, time_until(probes_.begin()->first));
      if (more) longest = {};
      poll(ready.data(), ready.size(),
           longest == kForever ? -1 : static_cast<int>(longest.count()));
      backend_.serve(std::span(ready).subspan(kBackend));
    }
  }

 private:
  struct Probe {
    int descriptor;
    Milliseconds delay;
  };

  bool send(std::string_view route, std::string frame,
            const std::shared_ptr<Meter>& meter) override {
    hosts_.on_sent();
    burst_.count(frame.size());
    sent_pin_.keep(frame);
    return try_send(router_, zmq::message_t(route.data(), route.size()), true) &&
           try_send(router_, metered(std::move(frame), meter));
  }

  bool receive() {
    zmq::message_t route;
    zmq::message_t frame;
    for (int left = kEventsPerPoll; left > 0; --left) {
      if (!try_receive(router_, route)) return false;
      try_receive(router_, frame);
      const char* identity = keys_ ? zmq_msg_gets(frame.handle(), "User-Id") : nullptr;
      const Source source{route.to_string_view(), identity != nullptr ? identity : "",
                          zmq_msg_get(frame.handle(), ZMQ_SRCFD)};
      if (!frame.more()) {
        board_.on_frame(source, frame.to_string_view());
        burst_.count(frame.size());
        received_pin_.keep(frame);
        continue;
      }
      for (zmq::message_t part; try_receive(router_, part) && part.more();) continue;
      board_.on_malformed(source, "a message has one part, and this one has more");
    }
    return true;
  }

  void check_burst() {
    if (!burst_.has_ended(board_.backlog_bytes() + backend_.backlog_bytes())) return;
    return_free_memory();
    sent_pin_.release();
    received_pin_.release();
  }

  // ZeroMQ tells only which descriptor closed, before its last frames are read and maybe
  // after another connection has the same number. So its clients are probed for a while, not
  // dropped.
  void note_closed_descriptors() {
    while (const auto change = watcher_.next()) {
      std::erase_if(probes_,
                    [&](const auto& old) { return old.second.descriptor == change->value; });
      probes_.emplace(now(), Probe{change->value, Milliseconds(1)});
    }
  }

  void probe() {
    for (const Instant start = now(); !probes_.empty() && probes_.begin()->first <= start;) {
      const auto [descriptor, delay] = probes_.extract(probes_.begin()).mapped();
      board_.probe(descriptor);
      if (delay <= kLastProbeDelay) probes_.emplace(start + delay, Probe{descriptor, 4 * delay});
    }
  }

  // ZAP (ZeroMQ RFC 27): version, request id, domain, address, routing id, mechanism, key.
  void check_keys() {
    std::vector<std::string> request;
    for (zmq::message_t part; try_receive(gate_, part);) {
      request.push_back(part.to_string());
      if (part.more()) continue;
      const std::string* identity = admit(request);
      const std::array<std::string_view, 6> reply = {
          "1.0",
          request.at(1),
          identity != nullptr ? "200" : "400",
          "",
          identity != nullptr ? std::string_view(*identity) : "",
          ""};
      for (const std::string_view& item : reply) {
        try_send(gate_, zmq::message_t(item.data(), item.size()), &item != &reply.back());
      }
      request.clear();
    }
  }

  const std::string* admit(const std::vector<std::string>& request) {
    if (request.size() != 7 || request[5] != "CURVE" || request[6].size() != 32) return nullptr;
    std::array<char, 41> key{};
    zmq_z85_encode(key.data(), reinterpret_cast<const std::uint8_t*>(request[6].data()), 32);
    if (const std::string* identity = keys_->identity_of_key(key.data())) return identity;
    board_.on_denied_key();
    if (now() >= next_denial_log_) {
      next_denial_log_ = now() + std::chrono::seconds(1);
      log::warn(fmt::format("denied the unlisted key {} from {}", key.data(), request[3]));
    }
    return nullptr;
  }

  Backend& backend_;
  std::optional<KeyList> keys_;
  zmq::context_t context_;
  zmq::socket_t gate_{context_, zmq::socket_type::rep};
  zmq::socket_t router_{context_, zmq::socket_type::router};
  SocketWatcher watcher_{context_, router_, ZMQ_EVENT_DISCONNECTED};
  Switchboard board_;
  std::multimap<Instant, Probe> probes_;
  Instant next_denial_log_;
  HostWatch hosts_;
  BurstWatch burst_;
  HeapPin sent_pin_;
  ReceivedPin received_pin_;
};

}  // namespace

void serve(const ServerOptions& options, Backend& backend, int stop_descriptor) {
  // ZeroMQ aborts if its threads lack descriptors.
  if (!can_open_descriptors(16)) throw Error(out_of_descriptors("the broker"));
  Server(options, backend).run(stop_descriptor, options.desk);
}

}  // namespace troupe::bus
