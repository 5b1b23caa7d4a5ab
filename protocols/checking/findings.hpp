#pragma once

#include <optional>
#include <vector>

#include "checking/model.hpp"

/// What can be wrong with a state of the model, and how that is told.
namespace troupe::protocols {

struct Finding {
  enum class Kind : std::uint8_t {
    /// These are about a message.
    wrong_message,
    receiver_ended,
    receiver_disconnected,
    never_read,
    /// These are about a token.
    waiting_circle,
    deadlock,
    starved,
  };
  Kind kind;
  Fact subject;
};

/// A buffered message that its receiver can never take.
std::optional<Finding> find_lost_message(const Model& model, Facts facts);

/// Whether a role without `par` may read from several peers. scribble-java takes the first for the
/// awaited one, so faults can then come and go, and only the full search sees them all.
bool has_torn_role(const Model& model, Facts facts);
/// Roles that wait only for each other.
std::optional<Finding> find_waiting_circle(const Model& model, Facts facts);

/// For a state in a cycle with no exit, or with no move, given all the steps of that cycle, sorted.
std::optional<Finding> find_neglect(const Model& model, Facts facts,
                                    const std::vector<StepId>& taken);

/// `run` leads to the state, and `cycle` are steps that go on for ever from it.
void report(const Model& model, const Finding& finding, Facts facts, const std::vector<Move>& run,
            const std::vector<StepId>& cycle, Diagnostics& diagnostics);

}  // namespace troupe::protocols
