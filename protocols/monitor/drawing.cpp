#include <fmt/core.h>

#include <troupe/detail/drawing.hpp>
#include <troupe/detail/text.hpp>

#include "monitor/tables.hpp"

namespace troupe::protocols {
namespace {

struct Drawing {
  struct Arrow {
    StateId source;
    std::string label;
    StateId target;
  };

  explicit Drawing(const Machine& machine) : automaton(machine.tables().automaton) {
    using Kind = Automaton::State::Kind;
    auto spare = static_cast<StateId>(automaton.states.size());
    for (StateId id = 0; id < automaton.states.size(); ++id) {
      const Automaton::State& state = automaton.states[id];
      if (state.kind == Kind::end) terminal = id;
      if (state.kind == Kind::end || state.may_finish) ends.push_back(id);
      const bool joins = state.kind == Kind::branch_end || state.kind == Kind::round_end ||
                         state.kind == Kind::rounds_end;
      if (joins && automaton.joins[state.join].after != kNone)
        arrows.push_back({id, "join", automaton.joins[state.join].after});
      if (state.kind == Kind::fork || state.kind == Kind::spawn) add_forks(id, id, kNone);
      for (const Edge& edge : automaton.edges_of(state)) {
        const Automaton::Link& link = automaton.link_of(edge);
        const StateId target = link.openings.empty() ? link.target : spare++;
        arrows.push_back({id, machine.describe(edge), target});
        if (target != link.target) arrows.push_back({target, "fork", link.target});
        for (const auto& [fork, branch] : link.openings) add_forks(target, fork, branch);
      }
    }
  }

  void add_forks(StateId source, StateId fork, std::uint32_t skipped) {
    const std::vector<StateId>& next = automaton.states[fork].next;
    for (std::uint32_t branch = 0; branch < next.size(); ++branch) {
      if (branch != skipped) arrows.push_back({source, "fork", next[branch]});
    }
  }

  const Automaton& automaton;
  std::vector<Arrow> arrows;
  StateId terminal = kNone;
  std::vector<StateId> ends;
};

}  // namespace

std::string draw_json(const Machine& machine) {
  const Drawing drawing(machine);
  std::vector<std::string> edges;
  for (const auto& [source, label, target] : drawing.arrows) {
    edges.push_back(fmt::format("[{}, {}, {}]", source, text::json_quoted(label), target));
  }
  return fmt::format("{{\"initial\": 0, \"terminal\": {}, \"edges\": [{}]}}\n",
                     drawing.terminal == kNone ? "null" : std::to_string(drawing.terminal),
                     text::join(edges, ", "));
}

std::string draw_dot(const Machine& machine) {
  const Drawing drawing(machine);
  std::string out =
      "digraph machine {\n  node [shape=circle];\n  start [shape=point];\n  start -> 0;\n";
  for (const StateId end : drawing.ends) out += fmt::format("  {} [shape=doublecircle];\n", end);
  for (const auto& [source, label, target] : drawing.arrows) {
    const bool is_action = label != "fork" && label != "join";
    out += fmt::format("  {} -> {} [label={}{}];\n", source, target, text::json_quoted(label),
                       is_action ? "" : ", style=dashed");
  }
  return out + "}\n";
}

std::string draw_mermaid(const Machine& machine) {
  const Drawing drawing(machine);
  std::string out = "stateDiagram-v2\n  [*] --> s0\n";
  for (const auto& [source, label, target] : drawing.arrows) {
    out += fmt::format("  s{} --> s{}: ", source, target);
    // Mermaid would read `list<int>` as HTML.
    for (const char next : label)
      out += next == '<' ? "#lt;" : next == '>' ? "#gt;" : std::string(1, next);
    out += '\n';
  }
  for (const StateId end : drawing.ends) out += fmt::format("  s{} --> [*]\n", end);
  return out;
}

std::uint32_t source_of(const Machine& machine, const Edge& edge) {
  return machine.tables().automaton.link_of(edge).source;
}

}  // namespace troupe::protocols
