// What happens when an operator sets a profile under a name that is taken.
//
// The monitor has the plugin complete the proposed profile and then the stored one, and compares
// the two. If they are equal it changes nothing, and otherwise it wants `--force`. That alone goes
// wrong for a profile that was stored by an earlier plugin. The command that once made it
// may now mean another chunk order, so a deployment script would fail on its second run. And with
// `--force`, a mere change of the device class would scramble every object of the pool.
//
// A plugin is not told which of the two profiles it is completing. But the monitor passes one
// stream for all the messages of a command, and a new one for each command. So the first profile
// that comes with a stream is kept in that stream, and a later one is compared with it. An OSD
// passes a new stream for each profile, and so never gets to the comparison.
#pragma once

#include <ostream>

#include "profile.hpp"

namespace curvelrc_ceph {

/// The profile to hand back to Ceph for `opened`. That is `opened.complete`, unless the same
/// command has proposed a profile that differs in the chunk order alone and does not name one. Then
/// it is the proposed profile, so that the monitor sees no change and keeps what it has stored.
///
/// Throws if the proposed profile would move the pieces of the same code to other chunks.
Profile profile_to_report(const Profile &given, const OpenProfile &opened, std::ostream &messages);

} // namespace curvelrc_ceph
