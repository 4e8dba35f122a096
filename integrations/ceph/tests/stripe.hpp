// What the tests of the interface share.
#pragma once

#include "guest.hpp"

namespace curvelrc_ceph {

/// A function that throws to fail, and what it shows.
using Test = std::pair<void (*)(), const char *>;

std::vector<Test> profile_tests();
std::vector<Test> range_tests();
std::vector<Test> optimization_tests();

constexpr const char *standard = "k=12 groups=2 global=2";

/// What the plugin's first release stored for `k=6 groups=3 global=2`, whose groups are unequal.
constexpr const char *first_release_profile =
    "crush-device-class= crush-failure-domain=host crush-root=default global=2 groups=3 k=6 m=5 "
    "plugin=curvelrc spec=lrc:k=6,groups=3,global=2";

inline Code open(const std::string &profile) {
    return open_code(parse_profile(profile));
}

/// An encoded stripe, from which chunks can be lost.
struct Stripe {
    explicit Stripe(const std::string &profile);

    /// The chunks that the plugin asks for, or none if it reports that `want` is unrecoverable.
    Chunks ask(const Ids &want, const Ids &lost) const;

    /// Gets `want` from only what the plugin asks for. Returns the count of reads, or 0.
    std::size_t recover(const Ids &want, const Ids &lost) const;

    /// Peering, recovery and a client's read must agree on whether all is still there.
    bool survives(const Ids &lost) const;

    Code code;
    unsigned len;
    bufferlist data;
    Chunks chunks;
};

/// The spec of a random matrix with m rows of k entries.
std::string matrix_spec(int k, int m);

/// Every set of `size` chunks out of `n`.
std::vector<Ids> subsets(int n, std::size_t size);

} // namespace curvelrc_ceph
