#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cstdio>
#include <optional>
#include <troupe/codec.hpp>
#include <troupe/detail/text.hpp>

#include "commands.hpp"
#include "protocol_options.hpp"

namespace troupe::cli {
namespace {

using protocols::ActionKind;

struct WrittenAction {
  ActionKind kind = ActionKind::send;
  std::string_view peer, label, payload;
};

std::optional<WrittenAction> parse_action(std::string_view line) {
  const std::size_t sign = std::min(line.find_first_of("!?"), line.find("-/-"));
  if (sign == std::string_view::npos) {
    if (line.starts_with("call "))
      return WrittenAction{ActionKind::call, {}, text::trim(line.substr(5)), {}};
    if (line.starts_with("return "))
      return WrittenAction{ActionKind::call_return, {}, text::trim(line.substr(7)), {}};
    return std::nullopt;
  }
  WrittenAction action;
  action.peer = text::trim(line.substr(0, sign));
  line.remove_prefix(sign);
  using enum ActionKind;
  for (const auto& [symbol, kind] : {std::pair<std::string_view, ActionKind>("-/-", disconnect),
                                     {"!!", connect},
                                     {"??", accept},
                                     {"!", send},
                                     {"?", receive}}) {
    if (!line.starts_with(symbol)) continue;
    line.remove_prefix(symbol.size());
    const std::size_t open = line.find('(');
    if (open != std::string_view::npos && !line.ends_with(')')) return std::nullopt;
    action.kind = kind;
    action.label = text::trim(line.substr(0, open));
    if (open != std::string_view::npos)
      action.payload = text::trim(line.substr(open + 1, line.size() - open - 2));
    return action;
  }
  return std::nullopt;
}

Bytes bytes_of(const std::string& written) {
  Bytes bytes(written.size() / 2);
  bool is_hex = written.size() % 2 == 0;
  for (std::size_t at = 0; at < bytes.size() && is_hex; ++at) {
    const char* const pair = written.data() + 2 * at;
    is_hex = std::from_chars(pair, pair + 2, bytes[at], 16).ptr == pair + 2;
  }
  return is_hex ? bytes : Bytes(written.begin(), written.end());
}

// JSON has no bytes, and no keys but strings, so the protocol's type says what a string stands for.
Value as_typed(const Value& value, const protocols::Type& type, bool is_key = false) {
  using Kind = protocols::Type::Kind;
  if (value.kind() == Value::Kind::string) {
    if (type.kind == Kind::bytes) return bytes_of(value.as_string());
    if (!is_key || type.kind == Kind::string || type.kind == Kind::declared) return value;
    try {
      return as_typed(Value::from_json(value.as_string()), type);
    } catch (const DecodeError&) {
      return value;
    }
  }
  if (value.kind() == Value::Kind::list && type.kind == Kind::list) {
    Value::List items;
    for (const Value& item : value.as_list()) items.push_back(as_typed(item, type.arguments[0]));
    return items;
  }
  if (value.kind() != Value::Kind::map || type.kind != Kind::map) return value;
  Value::Map entries;
  for (const auto& [key, item] : value.as_map()) {
    entries.emplace_back(as_typed(key, type.arguments[0], true), as_typed(item, type.arguments[1]));
  }
  return entries;
}

class Replay {
 public:
  Replay(const protocols::Instance& instance, protocols::Slot slot)
      : instance_(instance),
        machine_(instance.machine(slot)),
        monitors_{protocols::Monitor(machine_)} {}

  int run(std::string_view input) {
    for (std::size_t number = 1; !input.empty(); ++number) {
      const std::size_t end = std::min(input.find('\n'), input.size() - 1) + 1;
      const std::string_view line = text::trim(input.substr(0, end));
      input.remove_prefix(end);
      if (line.empty() || line.starts_with('#') || line.starts_with("//")) continue;
      if (const std::optional<std::string> fault = step(line)) {
        fmt::print("{}\nviolation at line {}\n", text::printable(*fault), number);
        return 1;
      }
    }
    const bool is_complete =
        std::any_of(monitors_.begin(), monitors_.end(),
                    [](const auto& monitor) { return monitor.finished() || monitor.at_rest(); });
    if (!is_complete) fmt::print("{}\n", text::printable(expectation()));
    fmt::print("{}\n", is_complete ? "complete" : "incomplete");
    return 0;
  }

 private:
  [[nodiscard]] std::string place_of(const protocols::Edge& edge) const {
    return fmt::format("{}:{}", machine_.file(edge), edge.line);
  }

  [[nodiscard]] std::string expectation() const {
    constexpr std::size_t kMostShown = 8;
    const std::vector<const protocols::Edge*> allowed = monitors_[0].allowed();
    if (allowed.empty()) return "the role has ended";
    std::vector<std::string> shown;
    for (std::size_t at = 0; at < allowed.size() && at < kMostShown; ++at) {
      shown.push_back(
          fmt::format("{} ({})", machine_.describe(*allowed[at]), place_of(*allowed[at])));
    }
    if (allowed.size() > kMostShown)
      shown.push_back(fmt::format("{} more", allowed.size() - kMostShown));
    return "the protocol allows " + text::join(shown, " or ");
  }

  [[nodiscard]] std::vector<const protocols::Edge*> edges_for(const protocols::Monitor& monitor,
                                                              const WrittenAction& action) const {
    const protocols::LabelId label = instance_.outline().find_label(action.label);
    if (action.kind == ActionKind::call || action.kind == ActionKind::call_return) {
      std::vector<const protocols::Edge*> edges = monitor.allowed();
      std::erase_if(edges, [&](const protocols::Edge* edge) {
        return edge->kind != action.kind || edge->label != label;
      });
      return edges;
    }
    const protocols::Slot peer = instance_.find_slot(action.peer);
    const protocols::Edge* edge = monitor.find(action.kind, peer, label);
    if (edge == nullptr && action.label.empty() && action.payload.empty()) {
      edge = monitor.find(action.kind == ActionKind::connect ? ActionKind::introduce : action.kind,
                          peer, protocols::kNone);
    }
    return std::vector(edge == nullptr ? 0 : 1, edge);
  }

  [[nodiscard]] std::string payload_for(const protocols::Edge& edge, std::string_view json) const {
    Value::List values = Value::from_json(fmt::format("[{}]", json)).as_list();
    if (edge.signature == protocols::kNone) return encode(Value(values));
    const std::vector<protocols::Field>& fields =
        instance_.outline().signatures[edge.signature].fields;
    for (std::size_t at = 0; at < values.size() && at < fields.size(); ++at)
      values[at] = as_typed(values[at], fields[at].type);
    return encode(Value(std::move(values)));
  }

  std::optional<std::string> step(std::string_view line) {
    const std::string shown = fmt::format("{:.200}", line);
    const std::optional<WrittenAction> action = parse_action(line);
    if (!action)
      return fmt::format("{} is no action; write one as B!label(1, \"text\") or A?label()", shown);
    std::optional<std::string> fault;
    std::vector<protocols::Monitor> next;
    for (const protocols::Monitor& monitor : monitors_) {
      const std::vector<const protocols::Edge*> edges = edges_for(monitor, *action);
      for (std::size_t at = 0; at < edges.size() && next.size() < kMostReadings; ++at) {
        std::string payload;
        try {
          payload = payload_for(*edges[at], action->payload);
        } catch (const DecodeError& error) {
          return fmt::format("the payload of {} is not JSON: {}", shown, error.what());
        }
        if (const std::optional<std::string> cause = monitor.payload_fault(*edges[at], payload)) {
          fault = fmt::format("{} breaks {} ({}): {}", shown, machine_.describe(*edges[at]),
                              place_of(*edges[at]), *cause);
          continue;
        }
        protocols::Monitor moved = monitor;
        moved.advance(*edges[at], payload);
        const auto is_alike = [&](const protocols::Monitor& other) {
          return other.allowed() == moved.allowed();
        };
        if (std::none_of(next.begin(), next.end(), is_alike)) next.push_back(std::move(moved));
      }
    }
    if (next.empty())
      return fault ? *fault : fmt::format("{} is not allowed here: {}", shown, expectation());
    monitors_ = std::move(next);
    return std::nullopt;
  }

  static constexpr std::size_t kMostReadings = 64;

  const protocols::Instance& instance_;
  const protocols::Machine& machine_;
  /// One, unless `call P` or `return P` could belong to several branches.
  std::vector<protocols::Monitor> monitors_;
};

}  // namespace

void add_replay(CommandLine& program) {
  struct Flags {
    std::string file, protocol, role;
    ProtocolOptions options;
  };
  const auto flags = std::make_shared<Flags>();
  CommandLine& command =
      program.subcommand("replay", "Feeds a role's monitor one action a line from standard input");
  command.option("FILE", flags->file, "The protocol file").required();
  command.option("PROTOCOL", flags->protocol, "The protocol's name").required();
  command.option("ROLE", flags->role, "A role, or a member such as W[2]").required();
  flags->options.add_to(command);
  command.action(with_diagnostics([flags] {
    constexpr std::size_t kInputBytes = std::size_t{256} << 20U;
    LoadOptions options = flags->options.load_options();
    options.check_behaviour = false;
    const Protocol protocol = Protocol::load(flags->file, flags->protocol, options);
    const auto instance = protocol.instance(flags->options.parameters_of(protocol));
    Replay replay(*instance, slot_named(*instance, flags->role));
    std::string input;
    std::string chunk(std::size_t{1} << 16U, '\0');
    while (const std::size_t size = std::fread(chunk.data(), 1, chunk.size(), stdin)) {
      input.append(chunk, 0, size);
      if (input.size() > kInputBytes)
        throw Error(fmt::format("the input passes the limit of {} MiB", kInputBytes >> 20U));
    }
    return replay.run(text::normalise(input));
  }));
}

}  // namespace troupe::cli
