#pragma once

#include "role/local_session.hpp"

/// Takes messages and credit to the right role, here or through the runtime.
namespace troupe::detail {

/// To a slot of this thread.
void deliver(LocalSession& session, RoleAddress from, RoleAddress to, ParcelPtr parcel);
/// An encoded message or a notice, to any slot.
void dispatch(LocalSession& session, const MessageRecord& record, protocols::LabelId label);
/// To the sender that is credited, wherever it is.
void dispatch(LocalSession& session, const CreditRecord& record);

/// Whether the protocol has no such message between the two roles, anywhere. A close excuses any
/// other message that is left unread.
bool is_foreign(const LocalSession& session, Slot from, Slot to, const Parcel& parcel);

}  // namespace troupe::detail
