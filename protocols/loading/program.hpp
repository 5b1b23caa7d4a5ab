#pragma once

#include <deque>
#include <string>
#include <troupe/detail/proof.hpp>
#include <vector>

#include "syntax/modules.hpp"
#include "validation/global.hpp"

namespace troupe::protocols {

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

/// What to do about growth, disagreement, and faults at the further sizes. Release 0.1 loads
/// protocols that have these, and its programs may never meet them, so loading must go on working.
enum class Risks : std::uint8_t { warn, refuse };

/// Applies every rule to every protocol. Throws ProtocolError with all the diagnostics.
Program compile(Modules modules, const LoadOptions& options, Diagnostics& diagnostics,
                Risks policy);

/// These entries, and then all that they may start with `new`, directly or not, each once.
std::vector<std::size_t> with_callees(const Program& program,
                                      const std::vector<std::size_t>& entries);

std::string digest_of(const Program& program, std::size_t entry);

/// Applies the rules that need sizes. `risks` may be the same object as `diagnostics`.
Coverage verify(const GlobalProtocol& protocol, const LoadOptions& options,
                Diagnostics& diagnostics, Diagnostics& risks);

/// Reports the protocols that start themselves with `new` on every path, directly or not. In the
/// others it sets `Term::recurses`, whether or not behaviour is checked.
void check_growth(Program& program, const LoadOptions& options, Diagnostics& diagnostics);

}  // namespace troupe::protocols
