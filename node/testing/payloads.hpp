#pragma once

#include <map>
#include <troupe/detail/monitor.hpp>
#include <troupe/stand_ins.hpp>

#include "testing/dice.hpp"

namespace troupe::detail {

/// Makes one stand-in's payloads.
///
/// The monitor solves an assertion's equalities. For the rest it guesses from what the assertion
/// mentions (its constants, and the values last seen under its names) and their neighbours, sums
/// and products, and lets the monitor judge each guess.
class PayloadMaker {
 public:
  static constexpr int kGuesses = 50'000;

  PayloadMaker(Dice& dice, const StandInOptions& options) : dice_(dice), options_(options) {}

  /// Notes values that later assertions may use.
  void remember(const std::string& name, const Value& value);
  void remember(const protocols::Signature& signature, const Value::List& payload);

  Value::List any(const protocols::Signature& signature);
  std::optional<Value::List> meeting(const protocols::Signature& signature,
                                     const protocols::Monitor& monitor,
                                     const protocols::Edge& edge);

  /// The indices of the message's two ends, which a name that was never a field may stand for.
  Value::List indices;

 private:
  /// What one side of a `&&` or `||` mentions.
  struct Clause {
    std::vector<std::string> names;
    Value::List constants;
  };

  void solve(const protocols::Monitor& monitor, const protocols::Edge& edge, Value::List& payload);
  static std::vector<Clause> clauses_of(std::string_view assertion);
  static Clause mentioned_with(const std::string& name, const std::vector<Clause>& clauses);
  Value::List hints_from(const Clause& clause, const protocols::Signature& signature,
                         const Value::List& payload) const;

  Value guess(const protocols::Type& type, const Value::List& hints);
  std::int64_t guess_integer(const Value::List& hints);
  double guess_real(const Value::List& hints);
  std::string guess_text(const Value::List& hints);
  std::size_t guess_size(const Value::List& hints);
  Value guess_map(const protocols::Type& type, std::size_t size);
  Value guess_declared(const protocols::Type& type, const Value::List& hints);

  Dice& dice_;
  const StandInOptions& options_;
  /// The last few under each name, and under the empty name the last few of all.
  std::map<std::string, Value::List> seen_;
  int depth_ = 0;
};

}  // namespace troupe::detail
