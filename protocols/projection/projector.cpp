#include <fmt/core.h>

#include <algorithm>

#include "projection/knowledge.hpp"
#include "projection/local.hpp"
#include "syntax/limits.hpp"

namespace troupe::protocols {
namespace {

using Locals = std::vector<Local>;

Local compound(Local::Kind kind, const Term& term, Locals body, std::uint32_t id = kNone) {
  return {kind, id, &term, {}, std::move(body)};
}

Locals only(Local local) {
  Locals locals;
  locals.push_back(std::move(local));
  return locals;
}

bool forks(const Local& local) {
  return local.kind == Local::Kind::parallel || local.kind == Local::Kind::spawn ||
         std::any_of(local.body.begin(), local.body.end(), forks);
}

void append_shape(const Local& local, std::u32string& shape) {
  const Action& action = local.action;
  shape += {static_cast<char32_t>(local.kind),
            local.id,
            static_cast<char32_t>(action.kind),
            action.peer,
            action.label,
            action.signature,
            action.call_site,
            action.guard,
            static_cast<char32_t>(local.body.size())};
  for (const Local& inner : local.body) append_shape(inner, shape);
}

// Machines merge branches that start alike, but not those that fork; equal ones need no merging.
void drop_repeated_forks(Locals& branches) {
  std::set<std::u32string> shapes;
  std::erase_if(branches, [&](const Local& branch) {
    if (!forks(branch)) return false;
    std::u32string shape;
    append_shape(branch, shape);
    return !shapes.insert(std::move(shape)).second;
  });
}

class Projector {
 public:
  Projector(const Layout& layout, Slot self, Purpose purpose, Diagnostics& diagnostics)
      : layout_(layout),
        self_(self),
        purpose_(purpose),
        part_{&layout, self, {}, {}, 0, {}},
        unroller_(layout),
        knowledge_(part_, diagnostics),
        is_open_(layout.protocol->loops.size()) {}

  Part run() && {
    const Term& whole = layout_.protocol->body;
    Locals body;
    if (layout_.slots[self_].introducer == kNone) {
      sequence(whole.body, body);
    } else {
      find_introductions(whole, body);
      drop_repeated_forks(body);
      if (body.size() > 1) body = only(compound(Local::Kind::choice, whole, std::move(body)));
    }
    part_.body = compound(Local::Kind::block, whole, std::move(body));
    return std::move(part_);
  }

 private:
  using Kind = Local::Kind;

  // An introduced role is born knowing the incarnations around it, so its part opens none of them.
  void find_introductions(const Term& term, Locals& out) {
    if (term.kind == Term::Kind::introduce && unroller_.slot(term.roles[1]) == self_) {
      Locals body;
      sequence(term.body, body);
      knowledge_.rewind(0);
      if (!body.empty()) out.push_back(compound(Kind::block, term, std::move(body)));
      part_.born_among.push_back(self_);
      return;
    }
    const std::size_t births = part_.born_among.size();
    const Slot chooser = term.kind == Term::Kind::choice ? unroller_.slot(term.roles[0]) : kNone;
    const auto descend = [&] {
      for (const Term& inner : term.body) {
        if (chooser == kNone) {
          find_introductions(inner, out);
        } else {
          for_each_branch(inner, chooser,
                          [&](const Term& block) { find_introductions(block, out); });
        }
      }
    };
    if (term.has_variable()) return for_own_values(term, descend);
    descend();
    if (term.kind == Term::Kind::introduce && part_.born_among.size() != births)
      part_.born_among.push_back(unroller_.slot(term.roles[1]));
  }

  [[nodiscard]] Local scope(const Term& introduction, Locals body) const {
    const RoleRef& role = introduction.roles[1];
    const std::uint32_t bit = layout_.protocol->outline.roles[role.role].introduced_bit;
    Local local = compound(Kind::scope, introduction, std::move(body), 1U << bit);
    local.action.peer = unroller_.slot(role);
    return local;
  }

  // The values of a range at which this role occurs in it, or nothing if it may at any of them.
  std::optional<std::set<std::int64_t>> own_values(const Term& binder) {
    const SlotInfo& self = layout_.slots[self_];
    std::set<std::int64_t> values;
    try {
      for (const Mention& mention : binder.mentions) {
        if (mention.role.role != self.role) continue;
        if (mention.depends == Mention::Depends::on_inner) return std::nullopt;
        if (mention.depends == Mention::Depends::on_outer) {
          if (unroller_.slot(mention.role) == self_) return std::nullopt;
        } else if (std::int64_t value = 0; mention.offset) {
          if (!__builtin_sub_overflow(self.index, *mention.offset, &value)) values.insert(value);
        } else {
          unroller_.for_each_value(binder, [&] {
            if (unroller_.slot(mention.role) == self_) values.insert(unroller_.current(binder));
          });
        }
      }
    } catch (const Fault&) {
      return std::nullopt;  // An index under an empty range need not have a value.
    }
    values.erase(values.begin(), values.lower_bound(unroller_.value(binder.range.low)));
    values.erase(values.upper_bound(unroller_.value(binder.range.high)), values.end());
    return values;
  }

  // Skipping the other values keeps a member's machine from costing as much as the whole group's.
  template <class Visit>
  void for_own_values(const Term& binder, const Visit& visit) {
    const std::optional<std::set<std::int64_t>> values = own_values(binder);
    if (!values) return unroller_.for_each_value(binder, visit);
    for (const std::int64_t value : *values) unroller_.with_value(binder, value, visit);
  }

  // All the picks in which this role does not occur look alike to it, so one stands for them.
  template <class Visit>
  void for_each_branch(const Term& branch, Slot chooser, const Visit& visit) {
    if (branch.kind == Term::Kind::block) return visit(branch);
    const auto descend = [&] {
      if (unroller_.slot(branch.roles[0]) != chooser)
        for_each_branch(branch.body[0], chooser, visit);
    };
    std::optional<std::set<std::int64_t>> values = own_values(branch);
    if (!values) return unroller_.for_each_value(branch, descend);
    const std::int64_t high = unroller_.value(branch.range.high);
    for (std::int64_t other = unroller_.value(branch.range.low); other <= high; ++other) {
      const bool is_chooser = layout_.slot_of(branch.roles[0].role, other) == chooser;
      if ((!is_chooser && values->insert(other).second) || other == high) break;
    }
    for (const std::int64_t value : *values) unroller_.with_value(branch, value, descend);
  }

  void sequence(const std::vector<Term>& terms, Locals& out) {
    for (const Term& term : terms) {
      const std::size_t before = out.size();
      step(term, out);
      if (out.size() != before) unguarded_.clear();
    }
  }

  void step(const Term& term, Locals& out) {
    switch (term.kind) {
      case Term::Kind::message:
      case Term::Kind::connect:
      case Term::Kind::disconnect:
        return interaction(term, out);
      case Term::Kind::call:
        return call(term, out);
      case Term::Kind::introduce:
        return introduction(term, out);
      case Term::Kind::choice:
        return choice(term, out);
      case Term::Kind::loop:
        return loop(term, out);
      case Term::Kind::repeat:
        // An introduced role's part ends where a loop around its introduction goes on.
        if (is_open_[term.id]) out.push_back(compound(Kind::repeat, term, {}, term.id));
        return;
      case Term::Kind::parallel:
      case Term::Kind::parallel_each:
        return parallel(term, out);
      case Term::Kind::each:
        return for_own_values(term, [&] { sequence(term.body, out); });
      default:
        return;
    }
  }

  void act(const Term& term, const Action& action, Locals& out) {
    if (++size_ > kMachineSize) {
      throw LimitFault(term.position, fmt::format("the part of {} passes the limit of {} actions",
                                                  layout_.name(self_), kMachineSize));
    }
    ++actions_;
    unguarded_.clear();
    out.push_back({Kind::action, kNone, &term, action, {}});
  }

  void interaction(const Term& term, Locals& out) {
    const Slot first = unroller_.slot(term.roles[0]);
    const Slot second = unroller_.slot(term.roles[1]);
    if (first != self_ && second != self_) return;
    Action action{ActionKind::disconnect, first == self_ ? second : first};
    if (term.kind != Term::Kind::disconnect) {
      action.kind = term.kind == Term::Kind::connect
                        ? (first == self_ ? ActionKind::connect : ActionKind::accept)
                        : (first == self_ ? ActionKind::send : ActionKind::receive);
      action.signature = term.id;
      action.label = layout_.protocol->outline.signatures[term.id].label;
      action.guard = knowledge_.guard(term, action.peer, unroller_);
    }
    act(term, action, out);
  }

  void call(const Term& term, Locals& out) {
    const std::vector<Slot> players = unroller_.slots(term);
    if (std::find(players.begin(), players.end(), self_) == players.end()) return;
    const Outline& outline = layout_.protocol->outline;
    if (purpose_ == Purpose::monitor || players.size() == 1) {
      std::uint32_t site = layout_.sites.at({term.ordinal, players});
      // Players name the site to each other, and one of them may have merged two that are alike.
      if (players.size() > 1) site = layout_.first_like[site];
      for (const ActionKind kind : {ActionKind::call, ActionKind::call_return}) {
        act(term, {kind, players[0], outline.calls[term.id].label, kNone, site}, out);
      }
      return;
    }
    // The starter announces the child, hears that each player has done its part, and ends it.
    for (std::uint32_t phase = 0; phase < kCallPhases; ++phase) {
      const std::uint32_t code = kCallPhases * term.id + phase;
      const bool sends = (players[0] == self_) == (phase != 1);
      for (const Slot peer : players) {
        if (peer == self_ || (players[0] != self_ && peer != players[0])) continue;
        act(term,
            {sends ? ActionKind::send : ActionKind::receive, peer,
             static_cast<LabelId>(outline.labels.size()) + code,
             static_cast<SignatureId>(outline.signatures.size()) + code},
            out);
      }
    }
  }

  void introduction(const Term& term, Locals& out) {
    Locals body;
    if (unroller_.slot(term.roles[0]) == self_)
      act(term, {ActionKind::introduce, unroller_.slot(term.roles[1])}, body);
    const std::size_t rounds = rounds_.size();
    sequence(term.body, body);
    // To a role that occurs only in the rounds, each of them has the scope to itself.
    for (std::size_t at = rounds; at < rounds_.size(); ++at)
      rounds_[at] = scope(term, only(std::move(rounds_[at])));
    if (body.empty()) return;
    const bool is_idle = body.size() == 1 && body[0].kind == Kind::repeat;
    out.push_back(is_idle ? std::move(body[0]) : scope(term, std::move(body)));
  }

  void choice(const Term& term, Locals& out) {
    const std::vector<LoopId> unguarded = unguarded_;
    const Slot chooser = unroller_.slot(term.roles[0]);
    const std::size_t mark = knowledge_.mark();
    std::optional<std::set<Knowledge::Sighting>> common;
    Locals branches;
    const auto add = [&](const Term& block) {
      Locals body;
      knowledge_.within_branch([&] { sequence(block.body, body); });
      unguarded_ = unguarded;
      std::set<Knowledge::Sighting> seen = knowledge_.rewind(mark);
      if (block.falls_through) {
        if (common)
          std::erase_if(seen, [&](const auto& sighting) { return !common->contains(sighting); });
        common = std::move(seen);
      }
      const bool only_repeats = body.size() == 1 && body[0].kind == Kind::repeat &&
                                std::count(unguarded.begin(), unguarded.end(), body[0].id) != 0;
      if (!body.empty() && !only_repeats)
        branches.push_back(compound(Kind::block, block, std::move(body)));
    };
    for (const Term& branch : term.body) for_each_branch(branch, chooser, add);
    for (const auto& sighting : common.value_or(std::set<Knowledge::Sighting>()))
      knowledge_.learn(sighting);
    drop_repeated_forks(branches);
    if (!branches.empty()) out.push_back(compound(Kind::choice, term, std::move(branches)));
  }

  [[nodiscard]] bool continues_open_loop(const Term& term) const {
    return std::any_of(term.escapes.begin(), term.escapes.end(),
                       [&](LoopId id) { return is_open_[id]; });
  }

  void loop(const Term& term, Locals& out) {
    const std::size_t rounds = rounds_.size();
    const std::size_t actions = actions_;
    Locals body;
    is_open_[term.id] = true;
    unguarded_.push_back(term.id);
    sequence(term.body, body);
    std::erase(unguarded_, term.id);
    is_open_[term.id] = false;
    if (body.empty() || (body.size() == 1 && body[0].kind == Kind::repeat && body[0].id == term.id))
      return;
    // Rounds belong to the innermost loop that control leaves only by its end.
    if (rounds_.size() == rounds || continues_open_loop(term)) {
      return out.push_back(compound(Kind::loop, term, std::move(body), term.id));
    }
    if (actions_++ == actions) body = only(copies(term, rounds));
    rounds_.resize(rounds);
    out.push_back(
        compound(Kind::rounds, term, only(compound(Kind::loop, term, std::move(body), term.id))));
  }

  // To a role that occurs only in the open rounds, the loop is any number of them.
  Local copies(const Term& loop, std::size_t first) {
    Locals branches;
    for (std::size_t at = first; at < rounds_.size(); ++at) {
      Locals halves = only(std::move(rounds_[at]));
      halves.push_back(compound(Kind::repeat, loop, {}, loop.id));
      branches.push_back(compound(Kind::spawn, loop, std::move(halves)));
    }
    drop_repeated_forks(branches);
    if (loop.falls_through || !loop.escapes.empty())
      branches.push_back(compound(Kind::block, loop, {}));
    return compound(Kind::choice, loop, std::move(branches));
  }

  void parallel(const Term& term, Locals& out) {
    const std::vector<LoopId> unguarded = unguarded_;
    const std::size_t actions = actions_;
    const std::size_t mark = knowledge_.mark();
    const Term* continuing = nullptr;
    Locals branches;
    const auto add = [&](const Term& block) {
      Locals body;
      knowledge_.within_branch([&] { sequence(block.body, body); });
      if (!body.empty()) branches.push_back(compound(Kind::block, block, std::move(body)));
    };
    if (term.kind == Term::Kind::parallel_each) {
      for_own_values(term, [&] { add(term); });
    } else {
      for (const Term& block : term.body) {
        if (continues_open_loop(block)) continuing = &block;
        if (continuing != &block) add(block);
      }
    }
    unguarded_ = unguarded;
    Locals together = branches.size() == 1 ? std::move(branches[0].body) : Locals();
    if (branches.size() > 1) together = only(compound(Kind::parallel, term, std::move(branches)));
    if (continuing == nullptr) {
      std::move(together.begin(), together.end(), std::back_inserter(out));
    } else if (together.empty()) {
      sequence(continuing->body, out);
    } else {
      actions_ = actions;
      knowledge_.rewind(mark);
      out.push_back(spawn(term, compound(Kind::block, term, std::move(together)), *continuing));
    }
  }

  Local spawn(const Term& term, Local round, const Term& continuing) {
    rounds_.push_back(round);
    unguarded_.clear();
    Locals halves = only(std::move(round));
    halves.push_back(compound(Kind::block, continuing, {}));
    sequence(continuing.body, halves.back().body);
    return compound(Kind::spawn, term, std::move(halves));
  }

  const Layout& layout_;
  Slot self_;
  Purpose purpose_;
  Part part_;
  Unroller unroller_;
  Knowledge knowledge_;
  std::vector<bool> is_open_;
  /// The loops entered since this role last acted.
  std::vector<LoopId> unguarded_;
  /// The open rounds that no loop has claimed yet, and the count of actions outside them.
  Locals rounds_;
  std::size_t actions_ = 0;
  std::size_t size_ = 0;
};

}  // namespace

Part project(const Layout& layout, Slot self, Purpose purpose, Diagnostics& diagnostics) {
  return Projector(layout, self, purpose, diagnostics).run();
}

}  // namespace troupe::protocols
