#pragma once

#include <cstdio>
#include <memory>
#include <string>
#include <troupe/value.hpp>
#include <vector>

/// A trace is JSON Lines: a header with the format's version, then one event a line.
namespace troupe::inspect {

inline constexpr std::size_t kMostTraceMib = 256;

class TraceWriter {
 public:
  /// Each method throws Error if the file cannot be written.
  TraceWriter(const std::string& path, bool has_payloads);
  void write(const Value& event);
  void flush();
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

 private:
  [[noreturn]] void fail() const;

  std::string path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  std::size_t bytes_ = 0;
};

/// One role's step, or a violation that its monitor saw.
struct TraceStep {
  std::string event;
  std::int64_t time_us = 0;
  /// In a violation, the peer is the role at fault, and the label says what it did.
  std::string role, peer, label;
  /// A payload's values, or what a violation's role was allowed.
  std::string detail;
  std::string place;  ///< `file:line`.
};

struct TracedRole {
  std::string name, actor, node;
};

struct TracedSession {
  std::string id, protocol;
  /// Each is empty if there is none. The parent is the session that called this one.
  std::string label, parent;
  std::vector<TracedRole> cast;
  std::vector<TraceStep> steps;
  std::size_t violations = 0;
  bool began_earlier = false;
  /// Empty if the recording ended first.
  std::string outcome, cause, message;
};

struct TraceFile {
  /// Throws an Error that starts with the path and the line at fault.
  static TraceFile read(const std::string& path);

  std::vector<TracedSession> sessions;
  std::uint64_t lost_events = 0;
  /// The last line was cut short, as when the recorder is killed.
  bool is_cut = false;
};

}  // namespace troupe::inspect
