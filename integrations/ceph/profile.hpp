// From an erasure-code profile, as an operator writes it, to a code.
#pragma once

#include "abi/plugin.hpp"
#include "coder.hpp"

namespace curvelrc_ceph {

/// Opens the code that `profile` names, and completes the profile with the canonical spec, `k`,
/// `m` and the defaults. The monitors store the result, which this function leaves as it is.
/// Throws, with the profile unchanged, if it is bad.
std::shared_ptr<const Coder> open_profile(Profile &profile);

} // namespace curvelrc_ceph
