#include "rehearsal/rehearsal.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

#include "rehearsal/director.hpp"
#include "rehearsal/notes.hpp"

namespace troupe::protocols {
namespace {

bool has_assertion(const Term& term) {
  return (term.conditions && term.conditions->assertion) ||
         std::any_of(term.body.begin(), term.body.end(), has_assertion);
}

std::u32string key_of(const Scene& scene) {
  std::u32string key(1, scene.has_mark ? 1 : 0);
  for (const Scene::Player& player : scene.players) key += {player.who.number, player.monitor};
  key += kNone;
  for (const Scene::Mail& mail : scene.mail)
    key += {mail.to.slot, mail.to.number, mail.from.number, mail.letter};
  return key;
}

/// Goes through the scenes breadth first.
class Rehearsal {
 public:
  Rehearsal(Ensemble& ensemble, std::size_t max_states)
      : ensemble_(ensemble), max_states_(max_states) {}

  /// Returns false if the budget ran out.
  bool run(Diagnostics& diagnostics) {
    Beat start;
    const std::vector<SlotInfo>& slots = ensemble_.layout().slots;
    for (Who who{0}; who.slot < slots.size() && slots[who.slot].introducer == kNone; ++who.slot)
      start.after.players.push_back({who, ensemble_.begin(who, {})});
    add(std::move(start), 0);
    for (std::size_t at = 0; at < visits_.size(); ++at) {
      if (spent_ > max_states_) return false;
      const Scene scene = std::move(visits_[at].beat.after);
      if (const std::optional<Fault> fault = expand(scene, at)) {
        diagnostics.error(fault->position(), fault->what(), Notes(ensemble_).run(run_to(at)));
        break;
      }
    }
    return true;
  }

 private:
  /// Returns the scene's number.
  std::size_t add(Beat beat, std::size_t from) {
    const auto [known, is_new] = numbers_.emplace(key_of(beat.after), visits_.size());
    if (!is_new) return known->second;
    // A scene counts as one state of the model for each of its players.
    spent_ += beat.after.players.size();
    visits_.push_back({std::move(beat), from});
    return known->second;
  }

  std::optional<Fault> expand(const Scene& scene, std::size_t at) {
    Director director(ensemble_, scene);
    if (std::optional<Fault> fault = director.refusal()) return fault;
    // Certain beats that only lead back could put all others off for ever.
    bool goes_on = false;
    for (Beat& beat : director.certain_beats()) goes_on |= add(std::move(beat), at) > at;
    if (goes_on) return director.fault();
    std::vector<Beat> beats = director.all_beats();
    if (beats.empty()) return director.deadlock();
    for (Beat& beat : beats) add(std::move(beat), at);
    return director.fault();
  }

  [[nodiscard]] std::vector<Beat> run_to(std::size_t at) const {
    std::vector<Beat> beats;
    for (; at != 0; at = visits_[at].from) beats.push_back(visits_[at].beat);
    std::reverse(beats.begin(), beats.end());
    return beats;
  }

  struct Visit {
    Beat beat;
    std::size_t from;
  };

  Ensemble& ensemble_;
  std::size_t max_states_, spent_ = 0;
  std::deque<Visit> visits_;
  std::unordered_map<std::u32string, std::size_t> numbers_;
};

}  // namespace

void rehearse(const Layout& layout, bool is_first_size, std::size_t max_states, Diagnostics& diagnostics) {
  constexpr std::size_t kStatesAtFurtherSizes = 20'000;
  if (layout.slots.back().introducer == kNone && !has_assertion(layout.protocol->body)) return;
  Ensemble ensemble(layout);
  if (!ensemble.has_introductions() && !ensemble.may_disagree()) return;
  if (!is_first_size) max_states = std::min(max_states, kStatesAtFurtherSizes);
  if (Rehearsal(ensemble, max_states).run(diagnostics) || !is_first_size) return;
  throw LimitFault(layout.protocol->position(),
                   fmt::format("cannot decide whether the roles of {} agree on {} within the budget "
                               "of {} states; raise it with --max-states",
                               layout.protocol->name(),
                               ensemble.has_introductions() ? "incarnations" : "assertions", max_states));
}

}  // namespace troupe::protocols
