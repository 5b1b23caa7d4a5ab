#pragma once

#include <optional>
#include <vector>

#include "validation/global.hpp"

/// Which values of a protocol's parameters are checked. `given` are those that the user named.
namespace troupe::protocols {

/// The given values, with the other parameters all at 2, 3 and 4.
std::vector<Parameters> named_sizes(const GlobalProtocol& protocol, const Parameters& given);

/// All parameters at 2, 3 and 4, or at the given value if that is smaller. Sizes at which an index
/// is out of range are passed over, for larger ones if that leaves none.
std::vector<Parameters> equal_sizes(const GlobalProtocol& protocol, const Parameters& given);

/// The rest, small ones first: unequal values, those around the constants in indices, and the named
/// ones. Their indices are not proved.
std::vector<Parameters> further_sizes(const GlobalProtocol& protocol, const Parameters& given);

/// Values no smaller than `sizes` at which every index holds, if it finds some.
std::optional<Parameters> larger_sizes_that_fit(const GlobalProtocol& protocol,
                                                const Parameters& sizes);

}  // namespace troupe::protocols
