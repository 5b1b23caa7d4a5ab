#pragma once

#include <boost/intrusive/list.hpp>

namespace troupe::detail {

using AutoUnlinkHook =
    boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;
/// A list whose members leave it when they are destroyed.
template <class T>
using AutoUnlinkList = boost::intrusive::list<T, boost::intrusive::base_hook<AutoUnlinkHook>,
                                              boost::intrusive::constant_time_size<false>>;

}  // namespace troupe::detail
