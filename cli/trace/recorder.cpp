#include "recorder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <troupe/clock.hpp>
#include <troupe/detail/text.hpp>
#include <troupe/stop_signal.hpp>

#include "reports/enquiry.hpp"
#include "reports/reports.hpp"

namespace troupe::inspect {
namespace {

using namespace std::chrono_literals;

/// Also how soon a node that starts later is found.
constexpr auto kRenewalInterval = 250ms;
/// How long to wait for threads that may never answer.
constexpr auto kStragglerPatience = 1s;
constexpr std::size_t kMostIdsSent = 64;

class Recorder {
 public:
  explicit Recorder(const RecordOptions& options)
      : options_(options),
        exchange_(options.with_payloads ? kPayloadExchange : kExchange),
        enquiry_(options.bus) {}

  void run(const StopSignal& stop) {
    enquiry_.begin([this](std::string_view sender, const Letter& answer) {
      on_answer(std::string(sender), answer);
    });
    await_threads();
    fmt::print(stderr, "recording to {}: {} threads answered\n", options_.path, threads_.size());
    const TimePoint began = now();
    for (TimePoint renewal = began; !stop.raised() && !is_done(began); writer().flush()) {
      if (now() >= renewal) {
        renew();
        renewal = now() + kRenewalInterval;
      }
      enquiry_.listen(50ms);
    }
    enquiry_.ask(exchange_, "untrace", {});
    const TimePoint deadline = now() + kStragglerPatience;
    while (!threads_.empty() && now() < deadline) enquiry_.listen(20ms);
    writer().flush();
    fmt::print(stderr, "recorded {} sessions and {} violations{}\n", sessions_.size(), violations_,
               is_full() ? "; the file reached --max-mib" : "");
    if (lost_ == 0) return;
    fmt::print(stderr, "troupe: warning: {} events were lost; choose fewer sessions\n", lost_);
  }

 private:
  struct Progress {
    std::uint64_t threads = 0, ends = 0;
    TimePoint last_event;
  };

  static TimePoint now() { return system_clock().now(); }

  // The file is opened late, so that a refused request does not cost the user an older trace.
  TraceWriter& writer() {
    if (!writer_) writer_.emplace(options_.path, options_.with_payloads);
    return *writer_;
  }

  void await_threads() {
    renew();
    if (!enquiry_.await_routing()) throw Error("the bus stopped answering; try again");
    const TimePoint deadline = now() + kStragglerPatience;
    while (now() < deadline && !enquiry_.went_unheard() &&
           threads_.size() < enquiry_.listeners_of(exchange_).value_or(SIZE_MAX)) {
      enquiry_.listen(20ms);
    }
    writer();
  }

  [[nodiscard]] bool has_enough() const {
    return options_.count != 0 && sessions_.size() >= options_.count;
  }
  [[nodiscard]] bool is_full() const {
    return writer_ && writer_->bytes() >> 20U >= options_.max_mib;
  }

  [[nodiscard]] bool is_done(TimePoint began) const {
    if (is_full() || (options_.duration != 0ms && now() - began >= options_.duration)) return true;
    return has_enough() && std::ranges::all_of(sessions_, [](const auto& entry) {
             const Progress& seen = entry.second;
             return seen.ends >= seen.threads ||
                    (seen.ends > 0 && now() - seen.last_event > kStragglerPatience);
           });
  }

  // Once it has its sessions, the nodes need trace no others.
  void renew() {
    Value::List ids(options_.id_prefixes.begin(), options_.id_prefixes.end());
    if (has_enough() && sessions_.size() <= kMostIdsSent) {
      ids.clear();
      for (const auto& [id, progress] : sessions_) ids.emplace_back(id);
    }
    const Value::List protocols(options_.protocols.begin(), options_.protocols.end());
    const Value label = options_.label.empty() ? Value() : Value(options_.label);
    enquiry_.ask(exchange_, "trace",
                 Value::Map{{"protocols", protocols},
                            {"sessions", ids},
                            {"label", label},
                            {"running", !options_.only_new}});
  }

  void on_answer(const std::string& sender, const Letter& answer) {
    if (answer.topic == "untraced") threads_.erase(sender);
    if (answer.topic == "error" && complaints_.insert(sender).second) {
      fmt::print(stderr, "troupe: warning: {}\n",
                 text::printable(decode<std::string>(answer.body)));
    }
    if (answer.topic != "events") return;
    Reader in(answer.body);
    in.list_of(2);
    const std::uint64_t first = in.natural();
    const std::size_t count = in.list();
    const std::uint64_t expected = std::exchange(threads_[sender], first + count);
    if (first > expected && !is_full()) {
      lost_ += first - expected;
      writer().write(Value::Map{{"event", "lost"}, {"count", first - expected}});
    }
    for (std::size_t left = count; left > 0 && !is_full(); --left) on_event(in.value());
  }

  // A node of 0.1 knows of no labels, and sends every session.
  [[nodiscard]] bool has_label(const Value& start) const {
    return options_.label.empty() || start["session_label"] == Value(options_.label);
  }

  void on_event(const Value& event) {
    const std::string& kind = event["event"].as_string();
    const std::string& id = event["session"].as_string();
    if (!sessions_.contains(id) && (kind != "start" || has_enough() || !has_label(event))) return;
    Progress& progress = sessions_[id];
    progress.last_event = now();
    if (kind == "start") progress.threads = event["threads"].as_unsigned();
    progress.ends += kind == "end" ? 1 : 0;
    violations_ += kind == "violation" ? 1 : 0;
    writer().write(event);
  }

  const RecordOptions& options_;
  const std::string_view exchange_;
  Enquiry enquiry_;
  std::optional<TraceWriter> writer_;
  /// The number of the next event, for each thread that takes part.
  std::map<std::string, std::uint64_t> threads_;
  std::set<std::string> complaints_;
  std::map<std::string, Progress> sessions_;
  std::uint64_t lost_ = 0, violations_ = 0;
};

}  // namespace

void record_trace(const RecordOptions& options) {
  Recorder recorder(options);
  recorder.run(StopSignal::instance());
}

}  // namespace troupe::inspect
