#include <fmt/core.h>

#include "monitor/evaluator.hpp"

namespace troupe::protocols {
namespace {

std::optional<std::string> repeat_fault(const Guard::Repeat& repeat, std::string_view payload,
                                        std::span<const std::string> cells) {
  const std::string_view first = cells[repeat.cell];
  const std::string_view again = field_at(payload, repeat.place);
  if (first == again || first.empty() ||
      canonical_form(decode<Value>(first)) == canonical_form(decode<Value>(again))) {
    return std::nullopt;
  }
  return fmt::format(
      "{0} is {1:.60} here and was {2:.60} for {3}; the receivers compare {0}, so each must get "
      "the same",
      repeat.field, decode<Value>(again).to_json(), decode<Value>(first).to_json(),
      repeat.first_receiver);
}

}  // namespace

std::optional<std::string> assertion_fault(const Guard& guard, std::string_view payload,
                                           std::span<const std::string> cells) {
  const Evaluator evaluator(guard, payload, cells);
  std::string outcome = "is false";
  try {
    for (const Guard::Repeat& repeat : guard.repeats) {
      if (std::optional<std::string> fault = repeat_fault(repeat, payload, cells)) return fault;
    }
    if (guard.assertion == nullptr || evaluator.holds(*guard.assertion->expression))
      return std::nullopt;
  } catch (const DecodeError&) {
    // An earlier message gave no usable value, and that message's sender has been blamed.
    return std::nullopt;
  } catch (const Error& error) {
    outcome = error.what();
  }
  return fmt::format("the assertion '{}' {}{}", guard.assertion->text, outcome,
                     evaluator.inputs_text());
}

}  // namespace troupe::protocols
