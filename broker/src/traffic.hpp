#pragma once

#include "src/circuit.hpp"

namespace troupe::bus {

/// A report lists no more, so that it fits a frame.
inline constexpr std::size_t kReportedExchanges = 10'000;

/// The counters that every arrangement reports.
class Traffic {
 public:
  void count(const Request& request) {
    if (!request.is_message()) return;
    ++received_;
    received_bytes_ += request.body.size();
  }

  void count(const Event& event) {
    if (event.kind == EventKind::message) {
      ++delivered_;
      delivered_bytes_ += event.message.body.size();
    } else if (event.kind == EventKind::returned && event.reason == ReturnReason::unroutable) {
      ++unroutable_;
    } else if (event.kind == EventKind::returned && event.reason == ReturnReason::full) {
      ++full_;
    } else if (event.kind == EventKind::returned || event.kind == EventKind::refused) {
      ++refused_;
    }
  }

  void describe(BusReport& report) const {
    report.counters.insert(report.counters.end(), {{"received_messages_total", received_},
                                                   {"received_bytes_total", received_bytes_},
                                                   {"delivered_messages_total", delivered_},
                                                   {"delivered_bytes_total", delivered_bytes_},
                                                   {"unroutable_messages_total", unroutable_},
                                                   {"full_messages_total", full_},
                                                   {"refused_requests_total", refused_}});
  }

 private:
  std::uint64_t received_ = 0, received_bytes_ = 0;
  std::uint64_t delivered_ = 0, delivered_bytes_ = 0;
  std::uint64_t unroutable_ = 0, full_ = 0, refused_ = 0;
};

}  // namespace troupe::bus
