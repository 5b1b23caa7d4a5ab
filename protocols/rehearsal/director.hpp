#pragma once

#include <optional>

#include "rehearsal/ensemble.hpp"

namespace troupe::protocols {

/// Works out what can happen next in one scene, and what is wrong with it.
class Director {
 public:
  /// How many letters from one player may wait for another.
  enum class Room : std::uint8_t { one, any };

  Director(Ensemble& ensemble, const Scene& scene, Room room)
      : ensemble_(ensemble), scene_(scene), room_(room) {}

  /// A letter that its reader would refuse.
  [[nodiscard]] std::optional<Fault> refusal() const;
  /// Those of one branch that nothing else can change or take away, or none if there is no such.
  std::vector<Beat> certain_beats();
  std::vector<Beat> all_beats();
  /// What was found while listing beats.
  [[nodiscard]] const std::optional<Fault>& fault() const { return fault_; }
  /// For a scene in which `all_beats` found none.
  [[nodiscard]] std::optional<Fault> deadlock() const;

 private:
  using Player = Scene::Player;
  using Mail = Scene::Mail;

  [[nodiscard]] const Player* find(Who who) const;
  [[nodiscard]] const Monitor& monitor_of(const Player& player) const {
    return ensemble_.monitor(player.monitor);
  }
  [[nodiscard]] bool has_mail(Who from, Who to) const;
  [[nodiscard]] bool is_behind(const Mail& mail) const;
  [[nodiscard]] bool has_room(Who from, const Letter& letter) const;
  [[nodiscard]] std::uint32_t births(Slot slot) const;
  [[nodiscard]] bool is_running_child(const Mail& mail) const;
  [[nodiscard]] Origin origin_of(const Mail& mail) const;
  [[nodiscard]] Match match(const Player& reader, const Mail& mail) const;
  [[nodiscard]] bool is_never_read(const Player& reader, const Mail& mail) const;
  [[nodiscard]] std::optional<Fault> mix_up(const Player& reader, const Mail& mail,
                                            Match where) const;
  [[nodiscard]] bool is_unfinished(Who who) const;

  bool add_certain(const Player& player, StateId state, std::vector<Beat>& beats);
  /// Returns false if the role must wait for room.
  bool add_acts(const Player& player, const Edge& edge, std::size_t most_rounds,
                std::vector<Beat>& beats);
  bool add_act(const Player& player, Match where, bool is_marked, std::vector<Beat>& beats);
  void add_read(const Player& reader, const Mail& mail, Match where, std::vector<Beat>& beats);
  void add_return(const Mail& call, std::vector<Beat>& beats);
  [[nodiscard]] Beat beat_of(const Player& player, const Edge& edge, std::uint32_t monitor) const;

  Ensemble& ensemble_;
  const Scene& scene_;
  Room room_;
  std::optional<Fault> fault_;
  /// The slots whose next introduction lies past the rehearsal's bounds, or kNone for a round.
  std::vector<Slot> cut_;
};

}  // namespace troupe::protocols
