#include "rehearsal/rehearsal.hpp"

#include <algorithm>
#include <random>
#include <unordered_map>
#include <utility>

#include "rehearsal/director.hpp"
#include "rehearsal/notes.hpp"

namespace troupe::protocols {
namespace {

bool has_assertion(const Term& term) {
  return (term.conditions && term.conditions->assertion) ||
         std::any_of(term.body.begin(), term.body.end(), has_assertion);
}

bool has_par(const Term& term) {
  return term.kind == Term::Kind::parallel || term.kind == Term::Kind::parallel_each ||
         std::any_of(term.body.begin(), term.body.end(), has_par);
}

std::u32string key_of(const Scene& scene) {
  std::u32string key(1, scene.has_mark ? 1 : 0);
  for (const Scene::Player& player : scene.players) key += {player.who.number, player.monitor};
  key += char32_t{kNone};
  for (const Scene::Mail& mail : scene.mail)
    key += {mail.to.slot, mail.to.number, mail.from.number, mail.letter};
  return key;
}

Scene opening_scene(Ensemble& ensemble) {
  Scene scene;
  const std::vector<SlotInfo>& slots = ensemble.layout().slots;
  for (Who who{0}; who.slot < slots.size() && slots[who.slot].introducer == kNone; ++who.slot)
    scene.players.push_back({who, ensemble.begin(who, {})});
  return scene;
}

std::optional<Fault> list_all_beats(Director& director, std::vector<Beat>& beats) {
  beats = director.all_beats();
  return director.fault() || !beats.empty() ? director.fault() : director.deadlock();
}

/// Goes through the scenes breadth first, by certain beats alone where there are any.
///
/// Those could put all others off for ever, by going round in a circle. So every scene must lead to
/// one from which all beats were followed, and a circle that leads to none is given one.
class Rehearsal {
 public:
  Rehearsal(Ensemble& ensemble, std::size_t max_states)
      : ensemble_(ensemble), max_states_(max_states) {}

  /// Returns false if the budget ran out.
  bool run(Diagnostics& diagnostics) {
    add({opening_scene(ensemble_), {}, {}}, 0);
    for (std::size_t next = 0; next < visits_.size() || has_circle();) {
      if (spent_ > max_states_) return false;
      const bool is_new = next < visits_.size();
      const std::size_t at = is_new ? next++ : in_doubt_.back();
      if (const std::optional<Fault> fault = expand(at, is_new)) {
        diagnostics.error(fault->position(), fault->what(),
                          Notes(ensemble_).run(run_to(at), "the shortest run found"));
        break;
      }
    }
    return true;
  }

 private:
  struct Visit {
    Beat beat;
    std::size_t from;
    bool leads_to_all = false;
    /// Until then, the scenes whose certain beats lead here.
    std::vector<std::size_t> sources{};
  };

  /// Returns the scene's number.
  std::size_t add(Beat beat, std::size_t from) {
    const auto [known, is_new] = numbers_.emplace(key_of(beat.after), visits_.size());
    if (!is_new) return known->second;
    // A scene counts as one state of the model for each of its players.
    spent_ += beat.after.players.size();
    visits_.push_back({std::move(beat), from});
    return known->second;
  }

  std::optional<Fault> expand(std::size_t at, bool is_new) {
    Director director(ensemble_, visits_[at].beat.after, Director::Room::one);
    if (std::optional<Fault> fault = director.refusal()) return fault;
    std::vector<Beat> beats = is_new ? director.certain_beats() : std::vector<Beat>();
    if (beats.empty()) {
      std::optional<Fault> fault = list_all_beats(director, beats);
      for (Beat& beat : beats) add(std::move(beat), at);
      settle(at);
      return fault;
    }
    in_doubt_.push_back(at);
    for (Beat& beat : beats) {
      Visit& target = visits_[add(std::move(beat), at)];
      target.leads_to_all ? settle(at) : target.sources.push_back(at);
    }
    return director.fault();
  }

  void settle(std::size_t scene) {
    for (std::vector<std::size_t> open = {scene}; !open.empty();) {
      Visit& visit = visits_[open.back()];
      open.pop_back();
      visit.leads_to_all = true;
      for (const std::size_t source : std::exchange(visit.sources, {})) open.push_back(source);
    }
  }

  bool has_circle() {
    while (!in_doubt_.empty() && visits_[in_doubt_.back()].leads_to_all) in_doubt_.pop_back();
    return !in_doubt_.empty();
  }

  [[nodiscard]] std::vector<Beat> run_to(std::size_t at) const {
    std::vector<Beat> beats;
    for (; at != 0; at = visits_[at].from) beats.push_back(visits_[at].beat);
    std::reverse(beats.begin(), beats.end());
    return beats;
  }

  Ensemble& ensemble_;
  std::size_t max_states_, spent_ = 0;
  std::deque<Visit> visits_;
  std::vector<std::size_t> in_doubt_;
  std::unordered_map<std::u32string, std::size_t> numbers_;
};

/// Chooses beats at random. In each run some statements are put off, so that letters pile up.
class Improviser {
 public:
  void begin_run() { is_slow_.clear(); }

  Beat& choose(std::vector<Beat>& beats) {
    constexpr int kDraws = 8;
    Beat* beat = nullptr;
    for (int left = kDraws; left > 0 && (beat == nullptr || is_slow(*beat)); --left)
      beat = &beats[random_() % beats.size()];
    return *beat;
  }

 private:
  bool is_slow(const Beat& beat) {
    return is_slow_.try_emplace(beat.edge, random_() % 5 == 0).first->second;
  }

  // A file always gets the same verdict.
  std::minstd_rand random_;  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  std::unordered_map<const Edge*, bool> is_slow_;
};

// These runs go on to their ends, where a search that runs out has seen only beginnings. Their
// buffers are as deep as a session's, where a letter may be stuck behind another branch's.
void play_at_random(Ensemble& ensemble, std::size_t beats_left, Diagnostics& diagnostics) {
  constexpr std::size_t kLongestRun = 300;
  Improviser improviser;
  std::vector<Beat> run, beats;
  for (Scene scene = opening_scene(ensemble); beats_left > 0;) {
    Director director(ensemble, scene, Director::Room::any);
    std::optional<Fault> fault = director.refusal();
    if (!fault) fault = list_all_beats(director, beats);
    if (fault) {
      return diagnostics.error(fault->position(), fault->what(),
                               Notes(ensemble).run(run, "a run that shows it"));
    }
    beats_left -= std::min(beats_left, beats.size() + 1);
    if (beats.empty() || run.size() == kLongestRun) {
      run.clear();
      improviser.begin_run();
      scene = opening_scene(ensemble);
    } else {
      scene = std::move(run.emplace_back(std::move(improviser.choose(beats))).after);
    }
  }
}

}  // namespace

bool rehearse(const Layout& layout, std::size_t max_states, Diagnostics& diagnostics) {
  constexpr std::size_t kStatesForBeat = 10, kBeatsForStatement = 3'000, kMostSampledSlots = 32;
  const GlobalProtocol& protocol = *layout.protocol;
  const bool may_pile_up = layout.slots.size() <= kMostSampledSlots && has_par(protocol.body);
  if (!may_pile_up && layout.slots.back().introducer == kNone && !protocol.has_open_rounds &&
      !has_assertion(protocol.body)) {
    return true;
  }
  Ensemble ensemble(layout);
  const std::size_t earlier_errors = diagnostics.error_count();
  const bool is_decided = (!ensemble.has_introductions() && !ensemble.may_disagree()) ||
                          Rehearsal(ensemble, max_states).run(diagnostics);
  const std::size_t beats = max_states / kStatesForBeat;
  if (!is_decided) {
    play_at_random(ensemble, beats, diagnostics);
  } else if (may_pile_up && diagnostics.error_count() == earlier_errors) {
    play_at_random(ensemble, std::min(beats, layout.statements * kBeatsForStatement), diagnostics);
  }
  return is_decided;
}

}  // namespace troupe::protocols
