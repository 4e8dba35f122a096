// The `crush-` keys of a profile, which say where the CRUSH rule of a pool puts its chunks.
#pragma once

#include <string>

#include "abi/types.hpp"
#include "coder.hpp"

namespace curvelrc_ceph {

/// Ceph's number for the type of an erasure-coded pool.
constexpr int erasure_pool_type = 3;

struct Placement {
    /// Takes a profile that `open_profile` has completed.
    explicit Placement(const Profile &profile);

    /// Throws if the counts below would leave some of `chunks` chunks without an OSD.
    void check_room(int chunks) const;

    /// Throws if the profile gives counts, for a release whose rules cannot follow them.
    void check_no_counts() const;

    /// The order for a new profile that names none: the one that survives more failure domains.
    /// Throws if none survives one, although the code has the parity for it.
    ChunkOrder best_order(const Coder &coder) const;

    std::string root;
    std::string failure_domain;
    std::string device_class;
    /// 0 stands for as many as there are chunks.
    int failure_domains;
    /// At least 1.
    int osds_per_failure_domain;
};

} // namespace curvelrc_ceph
