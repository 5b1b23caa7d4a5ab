#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <troupe/detail/outline.hpp>
#include <troupe/protocol.hpp>
#include <vector>

namespace troupe::protocols {

/// One participant of an instance: a single role, or one member of a group.
using Slot = std::uint32_t;

struct SlotInfo {
  RoleId role = kNone;
  std::int64_t index = 0;  ///< A member's index as the protocol writes it. 0 for a single role.
  std::string name;        ///< As machines print it: `B`, `W[3]`.
  Slot introducer = kNone;
};

/// A transition of a machine.
struct Edge {
  ActionKind kind = ActionKind::send;
  /// Whether the payload's values matter even when its C++ types are known to be right: it has an
  /// assertion, a `nat`, or a name that a later assertion uses.
  bool inspects_values = false;
  /// For call and call_return, the first existing role among the arguments. That role (whose peer
  /// is then itself) starts the child session and tells the others.
  Slot peer = kNone;
  LabelId label = kNone;          ///< kNone for disconnect and introduce.
  SignatureId signature = kNone;  ///< For send, receive, connect and accept.
  /// For call and call_return: an index into `Instance::calls`.
  std::uint32_t call_site = kNone;
  /// A bit for each introduced role (`RoleInfo::introduced_bit`) for which this is this role's
  /// first action inside the scope of an introduction, the introduce action itself included. It
  /// tells the runtime that the role's dealings are now with a newer incarnation.
  std::uint32_t opens = 0;
  /// The `within` of a receive, or 0.
  std::uint32_t timeout_ms = 0;
  /// The statement in the global protocol; `file` is an index for `Machine::file`.
  std::uint32_t file = 0, line = 0;
  /// The state that it leads to.
  std::uint32_t target = kNone;
};

struct CallSite {
  CallId call = kNone;
  std::vector<Slot> players;  ///< As `CallInfo::players`, at these sizes.
};

/// One slot's deterministic machine, with forks and joins for `par`.
class Machine {
 public:
  struct Tables;
  explicit Machine(std::unique_ptr<const Tables> tables);
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;
  ~Machine();

  [[nodiscard]] std::span<const Edge> edges() const;
  [[nodiscard]] const std::string& file(const Edge& edge) const;
  /// As `troupe fsm` prints it: `B!m(int)`.
  [[nodiscard]] std::string describe(const Edge& edge) const;
  /// The source text of the edge's assertion, or an empty string.
  [[nodiscard]] std::string assertion(const Edge& edge) const;
  /// Whether the edge is in a branch that recurses with `new`. Runs that keep out of these end.
  [[nodiscard]] bool recurses(const Edge& edge) const;
  [[nodiscard]] bool has_timeouts() const { return has_timeouts_; }
  /// For this layer's own use.
  [[nodiscard]] const Tables& tables() const { return *tables_; }

 private:
  friend class Monitor;
  /// What a step needs to know of a state.
  struct Stop {
    const Edge* edges = nullptr;
    const Slot* awaited = nullptr;
    std::uint32_t edge_count = 0, awaited_count = 0;
    /// The edges to compare one by one: none where there are many, which a hash table then finds.
    std::uint8_t scanned = 0;
    bool owes = false, awaits = false, rests = false;
  };

  std::unique_ptr<const Tables> tables_;
  std::vector<Stop> stops_;
  bool has_timeouts_ = false;
};

/// A protocol with its parameters bound. It may be shared between threads, and keeps alive all that
/// its machines refer to.
class Instance {
 public:
  struct State;
  explicit Instance(std::unique_ptr<State> state);
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance();

  [[nodiscard]] const Outline& outline() const { return *outline_; }
  [[nodiscard]] const Parameters& parameters() const;
  /// In the order of the outline's roles, with a group's members ascending.
  [[nodiscard]] const std::vector<SlotInfo>& slots() const { return *slots_; }
  /// The roles before the first group, whose numbers are their slots.
  [[nodiscard]] RoleId plain_role_count() const { return plain_role_count_; }
  /// In constant time, or kNone. The index is ignored for a single role.
  [[nodiscard]] Slot slot_of(RoleId role, std::int64_t index) const;
  /// From `B` or `W[3]`, by name or alias, or kNone.
  [[nodiscard]] Slot find_slot(std::string_view name) const;
  /// A role's slots are `first_slot(role)` and the `member_count(role) - 1` after it.
  [[nodiscard]] Slot first_slot(RoleId role) const;
  [[nodiscard]] std::uint32_t member_count(RoleId role) const;
  [[nodiscard]] const std::vector<CallSite>& calls() const;
  /// Built on first use, and cheap after that. Throws Error for a role that a projected file lacks.
  [[nodiscard]] const Machine& machine(Slot slot) const;

 private:
  std::unique_ptr<State> state_;
  const Outline* outline_;
  const std::vector<SlotInfo>* slots_;
  RoleId plain_role_count_ = 0;
};

/// What to do with the head of a sender's queue when no edge takes it now.
enum class Verdict : std::uint8_t {
  /// No open branch waits for this sender. Judge it again when `turned_to` names the sender.
  not_awaited,
  /// A branch waits for this sender, but another can still reach this message. Judge it again after
  /// every step.
  early,
  /// The role has turned to this sender, or has ended, and can never read it.
  never,
};

/// One of a monitor's open rounds. The number is used again once the round has ended.
using RoundId = std::uint32_t;
/// Stands for all that lies outside the rounds.
inline constexpr RoundId kSpine = 0;

/// What comes with a message, or with a new role, in a protocol that introduces roles.
struct Origin {
  /// The sender's or the new role's. Declared roles have 0.
  std::uint32_t incarnation = 0;
  /// As `Monitor::stamp` gave it.
  std::span<const std::uint32_t> known = {};
  /// Whether the sender's predecessors, from this one on, have all ended with nothing to be read.
  std::function<bool(std::uint32_t)> were_silent = {};
};

/// The edge that reads a message, or null, and the round in which it does so.
struct Match {
  const Edge* edge = nullptr;
  RoundId round = kSpine;
};

class Incarnations;

/// One role's place in its machine. It belongs to one thread, and the machine must outlive it.
///
/// This is the hot path. `find` and `advance` take constant time and do not allocate, and for a
/// machine with no `par` the monitor is a few words and owns no heap memory. Only a value that a
/// later assertion uses is copied to the heap.
class Monitor {
 public:
  /// An introduced role has a birth.
  explicit Monitor(const Machine& machine, const Origin* birth = nullptr);
  Monitor(const Monitor& other);
  Monitor(Monitor&& other) noexcept;
  Monitor& operator=(Monitor other) noexcept;
  ~Monitor();

  [[nodiscard]] const Machine& machine() const { return *machine_; }

  /// The edge that some open branch can take now, or null. Any peer and label may be asked for,
  /// kNone too. If several branches can start the same call, it is one of them.
  [[nodiscard]] const Edge* find(ActionKind kind, Slot peer, LabelId label) const {
    if (stop_->scanned == 0) return look_up(kind, peer, label);
    for (const Edge& edge : std::span(stop_->edges, stop_->scanned)) {
      if (edge.label == label && edge.peer == peer && edge.kind == kind) return &edge;
    }
    return nullptr;
  }
  /// The call_return edge of that site, if a branch waits at it.
  [[nodiscard]] const Edge* find_return(std::uint32_t call_site) const;
  /// For a message (receive, accept, or another role's call or call_return) that `find` did not
  /// take.
  [[nodiscard]] Verdict judge(ActionKind kind, Slot peer, LabelId label) const;

  /// What is wrong with an untrusted payload (one msgpack list) for this edge, if anything: its
  /// types, then its assertion. It changes nothing.
  [[nodiscard]] std::optional<std::string> payload_fault(const Edge& edge,
                                                         std::string_view payload) const;
  /// The fields that the edge's conditions tie to one value, given the payload's other fields: each
  /// one's place and encoded value. `pick` chooses among alternatives. For stand-ins.
  [[nodiscard]] std::vector<std::pair<std::uint32_t, std::string>> implied_values(
      const Edge& edge, std::string_view payload, std::uint64_t pick) const;
  /// Takes an edge that `find` has just returned. The payload is read only if the edge
  /// `inspects_values`, to keep names for later assertions, and may be a faulty one.
  void advance(const Edge& edge, std::string_view payload = {}) {
    if (edge.inspects_values) keep_values(edge, payload);
    if (branches_) return advance_branch(edge);
    stop_ = &machine_->stops_[edge.target];
    moved_ = true;
  }
  /// The senders that branches began to wait for in the last `advance`, or at the start.
  [[nodiscard]] std::span<const Slot> turned_to() const {
    return branches_ ? branches_turned_to() : std::span(stop_->awaited, stop_->awaited_count);
  }

  /// No branch is open.
  [[nodiscard]] bool finished() const { return stop_->edge_count == 0; }
  /// Not finished, but safe to leave: at an initial accept, with nothing else open.
  [[nodiscard]] bool at_rest() const { return stop_->rests; }
  /// Whether an end can still be reached. `close()` is legal only where none can.
  [[nodiscard]] bool can_end() const;
  /// Whether some open branch waits for a message or a return.
  [[nodiscard]] bool awaits_any() const { return stop_->awaits; }

  /// Starts a handler's turn; call it before the `advance` that reads the handler's message. A new
  /// monitor is in its first turn.
  void begin_turn() {
    moved_ = false;
    if (branches_) begin_branches_turn();
  }
  /// Whether a branch that this turn moved or opened can now only go on by this role's own act: a
  /// send, connect, disconnect, introduce, or a call that it starts.
  [[nodiscard]] bool owes_action() const { return moved_ && stop_->owes; }

  /// Every edge that can be taken now. It may take time in proportion to the open branches.
  [[nodiscard]] std::vector<const Edge*> allowed() const;
  /// The fewest actions of this role that lead to its end (or its branch's) after taking the edge,
  /// or kNone if there is no way. Stand-ins use it to head for the end.
  [[nodiscard]] std::uint32_t distance_to_end(const Edge& edge) const;

  // The rest is only for protocols that introduce roles. A step is then `match` and `turn_to` if it
  // reads, `meet`, `stamp` if it tells another role, and `advance`.

  /// Narrows what `find` gave for a message to the edge and round that its incarnations fit.
  [[nodiscard]] Match match(const Edge& found, const Origin& origin) const;
  /// For a message that `find` or `match` did not take.
  [[nodiscard]] Verdict judge(ActionKind kind, Slot peer, LabelId label,
                              const Origin& origin) const;
  /// An action that fits several rounds goes to this one if it can. Each step turns to the round
  /// that it moved or opened, so that a reply goes to the incarnation that is being dealt with.
  void turn_to(RoundId round);
  [[nodiscard]] RoundId round() const;
  /// The incarnation of a slot that the edge would deal with, or with no edge the latest.
  [[nodiscard]] std::uint32_t incarnation(Slot slot, const Edge* edge) const;
  /// Whether several rounds wait at the edge.
  [[nodiscard]] bool is_crowded(const Edge& edge) const;
  /// Whether the role may still deal with an incarnation that it has met.
  [[nodiscard]] bool remembers(Slot slot, std::uint32_t incarnation) const;
  /// For an introduce edge: the number that the new role must have, or 0 for the slot's next.
  [[nodiscard]] std::uint32_t number_for(const Edge& edge) const;
  /// Settles whom the edge is about. An edge that reads or introduces has an origin.
  void meet(const Edge& edge, const Origin* origin);
  /// What the edge's message, or its new role, must be told: a number for each introduced role.
  void stamp(const Edge& edge, std::vector<std::uint32_t>& known) const;

 private:
  class Branches;
  friend class MonitorView;

  [[nodiscard]] const Edge* look_up(ActionKind kind, Slot peer, LabelId label) const;
  [[nodiscard]] std::uint32_t state() const;
  [[nodiscard]] RoundId round_of(const Edge& edge) const;
  [[nodiscard]] const std::vector<std::string>& cells_for(const Edge& edge) const;
  [[nodiscard]] std::span<const Slot> branches_turned_to() const;
  void keep_values(const Edge& edge, std::string_view payload);
  void advance_branch(const Edge& edge);
  void begin_branches_turn();

  const Machine* machine_;
  /// The present state, or under `par` a summary of all the open branches.
  const Machine::Stop* stop_;
  std::unique_ptr<Incarnations> incarnations_;
  std::unique_ptr<Branches> branches_;
  /// The encoded values that later assertions use.
  std::vector<std::string> cells_;
  bool moved_ = true;
};

}  // namespace troupe::protocols
