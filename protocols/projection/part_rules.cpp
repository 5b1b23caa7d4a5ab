#include <fmt/core.h>

#include <map>
#include <set>

#include "projection/local.hpp"

namespace troupe::protocols {
namespace {

class PartRules {
 public:
  PartRules(const Part& part, Diagnostics& diagnostics) : part_(part), diagnostics_(diagnostics) {}

  /// How control leaves a statement.
  struct Exits {
    bool ends = true;
    std::set<LoopId> continued;
  };

  Exits check(const Local& local) {
    if (local.kind == Local::Kind::repeat) return {false, {local.id}};
    const bool is_choice = local.kind == Local::Kind::choice;
    const bool is_parallel =
        local.kind == Local::Kind::parallel || local.kind == Local::Kind::spawn;
    if (is_parallel) check_overlap(local);
    Exits exits{!is_choice, {}};
    const Local* previous = nullptr;
    for (const Local& inner : local.body) {
      if (!is_choice && !is_parallel && (!exits.ends || !exits.continued.empty())) {
        report_unreachable(*previous, inner, exits);
        break;
      }
      Exits next = check(inner);
      exits.ends = is_choice ? exits.ends || next.ends : exits.ends && next.ends;
      exits.continued.merge(next.continued);
      previous = &inner;
    }
    if (local.kind == Local::Kind::loop) exits.continued.erase(local.id);
    return exits;
  }

 private:
  void report_unreachable(const Local& previous, const Local& next, const Exits& exits) {
    const std::string& self = part_.layout->name(part_.self);
    const std::uint32_t line = previous.term->position.line;
    if (!reported_.insert(next.term).second) return;
    diagnostics_.error(
        next.term->position,
        exits.ends
            ? fmt::format(
                  "nothing may follow the statement at line {}, which may continue the loop {}; "
                  "move this into its other branches",
                  line, part_.layout->protocol->loops[*exits.continued.begin()])
            : fmt::format("{} never gets here: for it, the statement at line {} never ends", self,
                          line));
  }

  void collect(const Local& local, std::map<std::uint64_t, const Local*>& actions) const {
    const Action& action = local.action;
    // Branches may start the same child session; only its other players need to tell them apart.
    const bool starts_call = action.call_site != kNone && action.peer == part_.self;
    if (local.kind == Local::Kind::action && !starts_call) {
      actions.emplace(action_key(action.kind, action.peer, action.label), &local);
    }
    for (const Local& inner : local.body) collect(inner, actions);
  }

  void check_overlap(const Local& parallel) {
    std::map<std::uint64_t, const Local*> earlier;
    for (const Local& branch : parallel.body) {
      std::map<std::uint64_t, const Local*> own;
      collect(branch, own);
      earlier.merge(own);
      for (const auto& [key, local] : own) {
        if (reported_.insert(local->term).second) report_overlap(parallel, *local, *earlier[key]);
      }
    }
  }

  void report_overlap(const Local& parallel, const Local& local, const Local& other) {
    const Layout& layout = *part_.layout;
    const Outline& outline = layout.protocol->outline;
    const Term& term = *local.term;
    std::string self = layout.name(part_.self);
    std::string peer = layout.name(local.action.peer);
    if (is_read(local.action.kind, local.action.peer, part_.self)) std::swap(self, peer);
    const std::string what = term.kind == Term::Kind::call
                                 ? "call " + outline.labels[outline.calls[term.id].label]
                             : term.kind == Term::Kind::introduce ? "introduce " + peer
                             : term.kind == Term::Kind::disconnect
                                 ? "disconnect this pair"
                                 : fmt::format("send {}() from {} to {}",
                                               outline.labels[local.action.label], self, peer);
    diagnostics_.error(
        std::max(term.position, other.term->position),
        fmt::format("two branches of the par at line {} both {}, so it could belong to either",
                    parallel.term->position.line, what));
  }

  const Part& part_;
  Diagnostics& diagnostics_;
  std::set<const Term*> reported_;
};

}  // namespace

void check_part(const Part& part, Diagnostics& diagnostics) {
  PartRules(part, diagnostics).check(part.body);
}

}  // namespace troupe::protocols
