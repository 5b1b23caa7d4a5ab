#pragma once

#include <cstdint>
#include <string>
#include <troupe/protocol.hpp>
#include <vector>

namespace troupe::protocols {

struct Position {
  std::uint32_t file = 0;  ///< An index into the sources.
  std::uint32_t line = 1, column = 1;
  auto operator<=>(const Position&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// A fault of the protocol after which the present stage cannot go on.
class Fault : public Error {
 public:
  Fault(Position position, const std::string& text) : Error(text), position_(position) {}
  [[nodiscard]] Position position() const { return position_; }

 private:
  Position position_;
};

/// A limit was passed, so the stage does not look for further errors.
class LimitFault : public Fault {
 public:
  using Fault::Fault;
};

/// Collects errors and warnings. A statement that is inlined or unrolled many times is reported
/// once.
class Diagnostics {
 public:
  /// `details` are whole lines, shown under the source line.
  void error(Position position, std::string text, std::string details = {});
  void error(const Fault& fault) { error(fault.position(), fault.what()); }
  void warning(Position position, std::string text);
  /// Makes a warning of each error so far, with these words before its text.
  void downgrade_errors(const std::string& prefix);

  /// Repeats count too, so a rise tells that a stage failed.
  [[nodiscard]] std::size_t error_count() const { return error_count_; }
  /// Whether further errors would go unshown.
  [[nodiscard]] bool full() const;
  /// Words that follow the text of each later error, such as the sizes being checked.
  void set_context(std::string context) { context_ = std::move(context); }

  /// In order of position, each with its source line. There is no final newline.
  [[nodiscard]] std::string render(const std::vector<ProtocolSource>& sources) const;

 private:
  struct Entry {
    Position position;
    std::string text, context, details;
  };
  void add(std::vector<Entry>& entries, Entry entry);

  std::vector<Entry> errors_, warnings_;
  std::size_t error_count_ = 0;
  std::string context_;
};

}  // namespace troupe::protocols
