// From an erasure-code profile, as an operator writes it, to a code.
#pragma once

#include "abi/types.hpp"
#include "coder.hpp"
#include "layout.hpp"

namespace curvelrc_ceph {

struct OpenProfile {
    std::shared_ptr<const Coder> coder;
    ChunkOrder order;
    /// The profile with the canonical spec, `k`, `m`, the chunk order and the defaults. The
    /// monitors store this, and opening it again leaves it as it is.
    Profile complete;

    std::vector<int> mapping() const {
        return chunk_mapping(coder->mapping(), coder->data_chunks(), order);
    }
};

/// Throws if the profile is bad.
OpenProfile open_profile(const Profile &profile);

} // namespace curvelrc_ceph
