#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <troupe/error.hpp>
#include <vector>

namespace troupe {

namespace protocols {
class Instance;
struct Outline;
}  // namespace protocols

/// Values for a protocol's parameters, such as the `N` of `role Worker[1..N]`.
using Parameters = std::map<std::string, std::int64_t>;

/// A protocol file is wrong. The text holds every diagnostic, each starting `file:line:column:`.
class ProtocolError : public Error {
 public:
  using Error::Error;
};

/// The text of one file, under the name that diagnostics and violations show.
struct ProtocolSource {
  std::string path;
  std::string text;
};

enum class Dialect : std::uint8_t {
  /// nuscr's for a file that is named `.nuscr`, or has the line `// dialect: nuscr`.
  by_file,
  /// The sources that it keeps get that line, so that they read alike wherever they go.
  nuscr,
};

struct LoadOptions {
  /// Folders in which `import a.b.C;` looks for `a/b/C.scr`.
  std::vector<std::string> import_path;
  /// Sizes at which indices are proved and behaviour is explored. Sessions bind their own.
  Parameters parameters;
  /// Whether to run the safety and progress check. Generated code skips it, since `gen` ran it.
  bool check_behaviour = true;
  bool unfair = false;
  /// The states to explore for one protocol at one size, before saying that it cannot be decided.
  std::size_t max_states = 2'000'000;
  /// Gets the warnings about a valid file, in the form of diagnostics, if it has any.
  std::function<void(const std::string&)> warn = {};
  /// A lower budget for agreement, and for the sizes beyond the equal ones from 2 to 4, since to
  /// pass it is no error.
  std::size_t max_further_states = 200'000;
  Dialect dialect = Dialect::by_file;
};

/// A valid protocol: a global one, or one role's part of it read from a projected file. It never
/// changes, is cheap to copy, and may be shared between threads.
class Protocol {
 public:
  /// Every protocol of the file that is not `aux`. Each of these four throws ProtocolError.
  static std::vector<Protocol> load_all(const std::string& path, const LoadOptions& options = {});
  static Protocol load(const std::string& path, std::string_view name,
                       const LoadOptions& options = {});
  /// The same from memory: the first source is the file, and the rest are all that it imports.
  static std::vector<Protocol> parse_all(const std::vector<ProtocolSource>& sources,
                                         const LoadOptions& options = {});
  static Protocol parse(const std::vector<ProtocolSource>& sources, std::string_view name,
                        const LoadOptions& options = {});

  /// The name without its module.
  [[nodiscard]] const std::string& name() const;
  /// Hex digits that identify this version. Comments, layout and other protocols in the file do not
  /// change it, and a projected file has the digest of its global protocol.
  [[nodiscard]] const std::string& digest() const;
  /// What `parse` needs to make this protocol again.
  [[nodiscard]] const std::vector<ProtocolSource>& sources() const;
  /// A role's local protocol, as the text of a file that loads in place of the global one.
  [[nodiscard]] std::string projection(std::string_view role) const;
  /// The sizes at which its behaviour was explored. Without parameters that is one empty set.
  [[nodiscard]] const std::vector<Parameters>& explored() const;
  /// The sizes that were to be explored too, but were past the budget or a limit.
  [[nodiscard]] const std::vector<Parameters>& unexplored() const;
  /// The explored sizes at which the roles' agreement on incarnations and assertions was past the
  /// budget, and was checked only on a sample of runs.
  [[nodiscard]] const std::vector<Parameters>& sampled() const;

  /// The roles, labels and types, which are the same for all values of the parameters.
  [[nodiscard]] const protocols::Outline& outline() const;
  /// The protocol at these sizes, from a bounded cache. Throws Error for a parameter that is
  /// missing, unknown or past its limit, and for an index that these sizes put out of range.
  [[nodiscard]] std::shared_ptr<const protocols::Instance> instance(const Parameters& values) const;
  /// The protocol that a call with `new` starts, by its index in the outline's calls.
  [[nodiscard]] Protocol callee(std::uint32_t call) const;

 private:
  struct State;
  explicit Protocol(std::shared_ptr<const State> state) : state_(std::move(state)) {}
  std::shared_ptr<const State> state_;
};

}  // namespace troupe
