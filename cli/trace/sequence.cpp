#include "sequence.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <map>
#include <set>
#include <troupe/detail/text.hpp>

namespace troupe::inspect {
namespace {

using RowKind = Sequence::Row::Kind;

/// Merges each role's own steps into one order. Nodes' clocks differ, so they only break ties: a
/// role does not get past a receive before its send has been drawn.
class Weaver {
 public:
  struct Placed {
    RowKind kind;
    const TraceStep* step;
    std::string from, to;
  };

  explicit Weaver(const TracedSession& session) {
    for (const TraceStep& step : session.steps) {
      lanes_[step.role].push_back(&step);
      if (is_send(step)) ++sends_left_[{step.role, step.peer}];
    }
    for (const auto& [role, lane] : lanes_) offer(role);
    while (!ready_.empty() || !held_.empty()) {
      // If all are held, the sends that they wait for were before the recording began.
      auto& queue = ready_.empty() ? held_ : ready_;
      take(queue.extract(queue.begin()).value().second);
    }
  }

  std::vector<Placed> rows;

 private:
  using Pair = std::pair<std::string, std::string>;

  static bool is_send(const TraceStep& step) {
    return step.event == "send" || step.event == "connect";
  }
  static bool is_receive(const TraceStep& step) {
    return step.event == "receive" || step.event == "accept";
  }

  void offer(const std::string& role) {
    const auto lane = lanes_.find(role);
    if (lane == lanes_.end() || lane->second.empty()) return;
    const TraceStep& step = *lane->second.front();
    const Pair pair{step.peer, role};
    const bool is_held = is_receive(step) && in_flight_[pair].empty() && sends_left_[pair] > 0;
    held_.erase({step.time_us, role});
    (is_held ? held_ : ready_).emplace(step.time_us, role);
  }

  void take(const std::string& role) {
    const TraceStep& step = *lanes_[role].front();
    lanes_[role].pop_front();
    if (is_send(step)) {
      --sends_left_[{role, step.peer}];
      in_flight_[{role, step.peer}].push_back(rows.size());
      rows.push_back({lanes_.contains(step.peer) ? RowKind::unread : RowKind::message, &step, role,
                      step.peer});
      offer(step.peer);
    } else if (is_receive(step)) {
      match(step);
    } else if (step.event == "violation") {
      rows.push_back({RowKind::violation, &step, step.peer, step.peer});
    } else if (step.event == "introduce") {
      rows.push_back({RowKind::message, &step, role, step.peer});
    } else if (step.event == "disconnect" || step.peer == role) {
      rows.push_back({RowKind::note, &step, role, role});
    }
    offer(role);
  }

  void match(const TraceStep& receive) {
    std::deque<std::size_t>& sent = in_flight_[{receive.peer, receive.role}];
    if (sent.empty() || rows[sent.front()].step->label != receive.label) {
      return rows.push_back({RowKind::message, &receive, receive.peer, receive.role});
    }
    rows[sent.front()].kind = RowKind::message;
    sent.pop_front();
  }

  std::map<std::string, std::deque<const TraceStep*>> lanes_;
  std::map<Pair, std::size_t> sends_left_;
  std::map<Pair, std::deque<std::size_t>> in_flight_;
  std::set<std::pair<std::int64_t, std::string>> ready_, held_;
};

std::string caption_of(const TraceStep& step) {
  if (step.event == "violation") return step.label;
  if (step.event == "introduce") return "introduces";
  if (step.event == "disconnect") return "disconnects from " + step.peer;
  if (step.event == "call") return "calls " + step.label;
  if (step.event == "return") return step.label + " returns";
  const bool connects = step.event == "connect" || step.event == "accept";
  return fmt::format("{}{}({})", connects ? "connect " : "", step.label, step.detail);
}

std::string title_of(const TracedSession& session) {
  std::string title =
      fmt::format("{}, session {:.12}", session.protocol, text::printable(session.id));
  if (!session.parent.empty()) {
    title += fmt::format(", child of {:.12}", text::printable(session.parent));
  }
  if (!session.label.empty()) title += ", " + text::json_quoted(session.label);
  return title;
}

std::string ending_of(const TracedSession& session) {
  if (session.outcome.empty()) return "the recording ends here";
  if (session.outcome != "failed") return session.outcome;
  const bool is_drawn = session.cause == "violation" && session.violations > 0;
  return "failed: " + (is_drawn ? session.cause : session.message);
}

std::size_t bytes_of(std::string_view printable, std::size_t characters) {
  std::size_t bytes = 0;
  for (; characters > 0 && bytes < printable.size(); --characters) {
    bytes += std::max<std::size_t>(text::utf8_length(printable.substr(bytes)), 1);
  }
  return bytes;
}

}  // namespace

Sequence::Sequence(const TracedSession& session, std::size_t most_rows)
    : title(title_of(session)), roles(session.cast) {
  std::map<std::string, std::size_t> columns;
  for (const TracedRole& role : roles) columns.emplace(role.name, &role - roles.data());
  const auto column = [&](const std::string& name) {
    const auto [entry, is_new] = columns.emplace(name, roles.size());
    if (is_new) roles.push_back({name, "", ""});
    return entry->second;
  };
  const auto add_banner = [&](std::string words) {
    rows.push_back({RowKind::banner, 0, 0, std::move(words), "", ""});
  };

  if (session.began_earlier) add_banner("the session began before the recording");
  const std::vector<Weaver::Placed> placed = Weaver(session).rows;
  std::size_t left_out = 0;
  std::size_t violations = 0;
  for (std::size_t at = 0; at < placed.size(); ++at) {
    const auto& [kind, step, from, to] = placed[at];
    const bool is_marked = kind == RowKind::violation && ++violations <= most_rows;
    if (at >= most_rows / 2 && placed.size() - at > (most_rows + 1) / 2 && !is_marked) {
      ++left_out;
      continue;
    }
    if (left_out > 0) add_banner(fmt::format("{} steps left out", std::exchange(left_out, 0)));
    rows.push_back({kind, column(from), column(to), caption_of(*step),
                    kind == RowKind::violation ? step->detail : "", step->place});
  }
  add_banner(ending_of(session));
  if (roles.empty()) column("?");
}

std::string shortened(std::string_view raw, std::size_t most_characters) {
  const std::string shown = text::printable(raw);
  if (bytes_of(shown, most_characters) == shown.size()) return shown;
  return shown.substr(0, bytes_of(shown, most_characters - 1)) + "…";
}

std::vector<std::string> wrapped(std::string_view raw, std::size_t most_characters) {
  constexpr std::size_t kMostLines = 8;
  const std::string shown = shortened(raw, kMostLines * most_characters);
  std::vector<std::string> lines;
  for (std::string_view rest = shown; !rest.empty();) {
    std::size_t end = bytes_of(rest, most_characters);
    const std::size_t space = rest.rfind(' ', end);
    if (end < rest.size() && space != std::string_view::npos && space > 0) end = space;
    lines.emplace_back(rest.substr(0, end));
    rest = text::trim(rest.substr(end));
  }
  return lines;
}

}  // namespace troupe::inspect
