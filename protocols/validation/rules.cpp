#include "validation/rules.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <troupe/detail/text.hpp>

#include "validation/flow.hpp"

namespace troupe::protocols {
namespace {

/// The roles that may act. Outside all choices that is everyone, which kNone stands for.
using Enabled = std::set<Slot>;

class EnablingRule : public Flow<Enabled> {
 public:
  using Flow::Flow;

 private:
  void require(const Term& term, const RoleRef& role, std::string_view act, Enabled& enabled) {
    const Slot slot = unroller_.slot(role);
    if (enabled.contains(kNone) || !enabled.insert(slot).second) return;
    report(term,
           fmt::format(
               "{} cannot {} here: no message has told it which branch of the choice was taken",
               layout_.name(slot), act));
  }

  void interact(const Term& term, Enabled& enabled) override {
    using enum Term::Kind;
    const std::string_view act = term.kind == message      ? "send"
                                 : term.kind == connect    ? "connect"
                                 : term.kind == disconnect ? "disconnect"
                                 : term.kind == call       ? "start a call"
                                                           : "introduce a role";
    require(term, term.roles[0], act, enabled);
    if (term.kind == disconnect) require(term, term.roles[1], act, enabled);
    if (enabled.contains(kNone)) return;
    for (const RoleRef& role : term.roles) enabled.insert(unroller_.slot(role));
  }

  Enabled choose(const Term& choice, Enabled& enabled) override {
    require(choice, choice.roles[0], "choose", enabled);
    return {unroller_.slot(choice.roles[0])};
  }

  void meet(Enabled& earlier, const Enabled& branch) override {
    std::erase_if(earlier, [&](Slot slot) { return !branch.contains(slot); });
  }

  void extend(Enabled& enabled, const Enabled& /*before*/, const Enabled& outcome) override {
    if (!enabled.contains(kNone)) enabled.insert(outcome.begin(), outcome.end());
  }
};

enum class Link : std::uint8_t { connected, disconnected, unknown };
/// The pairs whose link is not as it was at the start.
using Links = std::map<std::pair<Slot, Slot>, Link>;

class ConnectionRule : public Flow<Links> {
 public:
  using Flow::Flow;

 private:
  using Pair = Links::key_type;

  [[nodiscard]] Link initial() const {
    return layout_.protocol->declaration->is_explicit ? Link::disconnected : Link::connected;
  }

  [[nodiscard]] Link get(const Links& links, const Pair& pair) const {
    const auto found = links.find(pair);
    return found == links.end() ? initial() : found->second;
  }

  void set(Links& links, const Pair& pair, Link link) const {
    if (link == initial()) {
      links.erase(pair);
    } else {
      links[pair] = link;
    }
  }

  void interact(const Term& term, Links& links) override {
    if (term.kind == Term::Kind::call) return;
    if (term.kind == Term::Kind::introduce) {
      const Slot newcomer = unroller_.slot(term.roles[1]);
      std::erase_if(links, [&](const auto& entry) {
        return entry.first.first == newcomer || entry.first.second == newcomer;
      });
      return;
    }
    const Slot first = unroller_.slot(term.roles[0]);
    const Slot second = unroller_.slot(term.roles[1]);
    const Pair pair = std::minmax(first, second);
    const bool connects = term.kind == Term::Kind::connect;
    if (const Link link = get(links, pair);
        link != (connects ? Link::disconnected : Link::connected)) {
      const char* cause =
          link == Link::unknown
              ? "are connected after some branches of an earlier choice and not after others"
          : !connects ? "are not connected here"
          : initial() == Link::connected
              ? "are already connected; pairs start apart only in an 'explicit' protocol"
              : "are already connected";
      report(term, fmt::format("{} and {} {}", layout_.name(first), layout_.name(second), cause));
    }
    set(links, pair, term.kind == Term::Kind::disconnect ? Link::disconnected : Link::connected);
  }

  Links choose(const Term& /*choice*/, Links& links) override { return links; }

  template <class Visit>
  void for_each_difference(const Links& left, const Links& right, const Visit& visit) const {
    std::vector<Pair> pairs;
    for (const Links* side : {&left, &right}) {
      for (const auto& entry : *side) {
        if (get(left, entry.first) != get(right, entry.first)) pairs.push_back(entry.first);
      }
    }
    std::for_each(pairs.begin(), pairs.end(), visit);
  }

  void meet(Links& earlier, const Links& branch) override {
    for_each_difference(earlier, branch, [&](const Pair& pair) { earlier[pair] = Link::unknown; });
  }

  void extend(Links& links, const Links& before, const Links& outcome) override {
    for_each_difference(before, outcome,
                        [&](const Pair& pair) { set(links, pair, get(outcome, pair)); });
  }
};

class ConsistencyRule {
 public:
  ConsistencyRule(const Layout& layout, Diagnostics& diagnostics)
      : layout_(layout), diagnostics_(diagnostics), unroller_(layout) {}

  /// Where a role first hears. Under `par` that may be from several senders.
  struct Heard {
    std::set<Slot> senders;
    const Term* term = nullptr;
  };
  using Firsts = std::map<Slot, Heard>;

  void sequence(const std::vector<Term>& terms, Firsts& firsts) {
    for (const Term& term : terms) {
      if (term.kind == Term::Kind::choice) {
        firsts.merge(choice(term));
      } else if (term.kind == Term::Kind::parallel || term.kind == Term::Kind::parallel_each) {
        firsts.merge(parallel(term));
      } else if (term.kind == Term::Kind::each) {
        unroller_.for_each_value(term, [&] { sequence(term.body, firsts); });
      } else {
        if (term.kind != Term::Kind::disconnect && term.kind != Term::Kind::distinct)
          tell(term, firsts);
        sequence(term.body, firsts);
        // The next introduction is of someone else.
        if (term.kind == Term::Kind::introduce) firsts.erase(unroller_.slot(term.roles[1]));
      }
    }
  }

 private:
  void tell(const Term& term, Firsts& firsts) const {
    for (std::size_t at = 1; at < term.roles.size(); ++at) {
      const Slot receiver = unroller_.slot(term.roles[at]);
      if (!firsts.contains(receiver)) firsts[receiver] = {{unroller_.slot(term.roles[0])}, &term};
    }
  }

  Firsts parallel(const Term& term) {
    Firsts all;
    unroller_.for_each_branch(term, [&](const std::vector<Term>& terms) {
      Firsts branch;
      sequence(terms, branch);
      all.merge(branch);
      for (auto& [slot, heard] : branch) all[slot].senders.merge(heard.senders);
    });
    return all;
  }

  Firsts choice(const Term& term) {
    const Slot chooser = unroller_.slot(term.roles[0]);
    const Firsts start = {{chooser, {{chooser}, &term}}};
    Firsts all = start;
    unroller_.for_each_branch(term, [&](const std::vector<Term>& terms) {
      Firsts branch = start;
      sequence(terms, branch);
      all.merge(branch);
      for (const auto& [slot, heard] : branch) {
        if (all[slot].senders != heard.senders && !diagnostics_.full())
          report(term, slot, all[slot], heard);
      }
    });
    return all;
  }

  void report(const Term& choice, Slot slot, const Heard& earlier, const Heard& later) {
    const auto names = [&](const Heard& heard) {
      std::vector<std::string> all;
      for (const Slot sender : heard.senders) all.push_back(layout_.name(sender));
      return text::join(all, " or ");
    };
    diagnostics_.error(later.term->position,
                       fmt::format("{} cannot know whom to listen to after the choice at line {}: "
                                   "it first hears from {} here, "
                                   "but from {} in another branch, at line {}",
                                   layout_.name(slot), choice.position.line, names(later),
                                   names(earlier), earlier.term->position.line));
  }

  const Layout& layout_;
  Diagnostics& diagnostics_;
  Unroller unroller_;
};

}  // namespace

void check_enabling(const Layout& layout, Diagnostics& diagnostics) {
  Enabled everyone = {kNone};
  EnablingRule(layout, diagnostics).sequence(layout.protocol->body.body, everyone);
}

void check_consistency(const Layout& layout, Diagnostics& diagnostics) {
  ConsistencyRule::Firsts firsts;
  ConsistencyRule(layout, diagnostics).sequence(layout.protocol->body.body, firsts);
}

void check_connections(const Layout& layout, Diagnostics& diagnostics) {
  Links links;
  ConnectionRule(layout, diagnostics).sequence(layout.protocol->body.body, links);
}

}  // namespace troupe::protocols
