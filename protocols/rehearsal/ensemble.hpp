#pragma once

#include <array>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <unordered_map>

#include "rehearsal/review.hpp"
#include "rehearsal/scene.hpp"

namespace troupe::protocols {

/// Every role's machine, with each monitor and each letter that has occurred so far, once.
class Ensemble {
 public:
  /// What a step of one monitor leads to. `monitor` is kNone past the bound on open rounds.
  struct Outcome {
    std::uint32_t monitor = kNone, letter = kNone;
  };

  static constexpr std::uint32_t kOpenRounds = 2;

  explicit Ensemble(const Layout& layout);

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] bool has_introductions() const { return layout_.slots.back().introducer != kNone; }
  [[nodiscard]] bool may_disagree() const { return may_disagree_; }
  /// Whether it may matter what a sender has heard of incarnations in its other branches.
  [[nodiscard]] bool heeds_hearsay() const { return heeds_hearsay_; }
  [[nodiscard]] const Review& review(Slot slot) const { return reviews_[slot]; }
  [[nodiscard]] const Automaton& automaton(Slot slot) const {
    return machines_[slot]->tables().automaton;
  }
  /// One more than there are statements that introduce the slot, so that each loop comes round.
  [[nodiscard]] std::uint32_t most_incarnations(Slot slot) const { return statements_[slot] + 1; }
  [[nodiscard]] const Monitor& monitor(std::uint32_t id) const { return monitors_[id]; }
  [[nodiscard]] Monitor turned(std::uint32_t monitor, RoundId round) const;
  [[nodiscard]] const Letter& letter(std::uint32_t id) const { return letters_[id]; }

  /// `known` is empty for a declared role.
  std::uint32_t begin(Who who, std::span<const std::uint32_t> known);
  /// `number` is that of the incarnation that an introduce edge brings in.
  Outcome act(std::uint32_t monitor, Match where, std::uint32_t number, bool is_marked);
  Outcome read(std::uint32_t monitor, Match where, const Scene::Mail& mail);
  /// The notice that the child session of this call has ended.
  std::uint32_t return_of(std::uint32_t call);
  [[nodiscard]] std::vector<Claim> claims(std::uint32_t monitor, Match where) const;

 private:
  using StepKey = std::array<std::uint32_t, 5>;

  [[nodiscard]] StepKey key_of(std::uint32_t monitor, Match where, std::uint32_t number,
                               std::uint32_t detail) const;
  [[nodiscard]] std::vector<Who> readers_of(const Monitor& monitor, const Edge& edge) const;
  std::uint32_t add(Monitor monitor);
  std::uint32_t add(Letter letter);

  const Layout& layout_;
  std::vector<std::unique_ptr<const Machine>> machines_;
  std::vector<Review> reviews_;
  std::vector<std::uint32_t> statements_;
  bool may_disagree_ = false, heeds_hearsay_ = false;
  std::deque<Monitor> monitors_;
  std::deque<Letter> letters_;
  std::unordered_map<std::string, std::uint32_t> monitor_ids_, letter_ids_;
  std::map<StepKey, Outcome> outcomes_;
};

}  // namespace troupe::protocols
