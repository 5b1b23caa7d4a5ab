#pragma once

#include <deque>
#include <string>
#include <vector>

#include "syntax/modules.hpp"
#include "validation/global.hpp"

namespace troupe::protocols {

/// The sizes at which a protocol's behaviour was explored, and those that were past the budget.
/// See `Protocol::explored`.
struct Coverage {
  std::vector<Parameters> explored, unexplored, sampled;
};

/// A file and its imports, once they are known to be valid.
struct Program {
  struct Entry {
    GlobalProtocol protocol;
    /// Declared in the file itself, and not `aux`.
    bool is_offered = false;
    std::vector<std::size_t> callees;  ///< By CallId: places in `entries`.
    std::string digest;
    Coverage coverage;
  };

  Modules modules;
  std::deque<Entry> entries;
};

/// Applies every rule to every protocol. Throws ProtocolError with all the diagnostics.
Program compile(Modules modules, const LoadOptions& options, Diagnostics& diagnostics);

/// These entries, and then all that they may start with `new`, directly or not, each once.
std::vector<std::size_t> with_callees(const Program& program,
                                      const std::vector<std::size_t>& entries);

std::string digest_of(const Program& program, std::size_t entry);

/// Applies the rules that need sizes.
Coverage verify(const GlobalProtocol& protocol, const LoadOptions& options,
                Diagnostics& diagnostics);

/// Reports the protocols that start themselves with `new` on every path, directly or not. In the
/// others it sets `Term::recurses`, whether or not behaviour is checked.
void check_growth(Program& program, const LoadOptions& options, Diagnostics& diagnostics);

}  // namespace troupe::protocols
