// A program that runs as a guest in ceph-erasure-code-tool, which takes it for a plugin. So it
// meets the plugins as a daemon does: through Ceph's own loader, registry and buffers.
#pragma once

#include <sstream>
#include <stdexcept>

#include "../abi/plugin.hpp"

namespace curvelrc_ceph {

using ceph::bufferlist;
using Code = std::shared_ptr<ceph::ErasureCodeInterface>;

/// The program. It throws to fail.
void run_guest();

inline void expect(bool condition, const char *claim) {
    if (!condition)
        throw std::runtime_error(std::string("it is not true that ") + claim);
}
#define EXPECT(...) expect(bool(__VA_ARGS__), #__VA_ARGS__)

/// Splits "key=value key=value".
Profile parse_profile(const std::string &text);

/// Throws, with the plugin's message, if it refuses.
Code open_code(Profile profile);

/// The same, as one of several calls that share a stream for their messages.
Code open_code(Profile profile, std::ostringstream &errors);

/// One page-aligned buffer. Its bytes depend on `seed` alone, on every platform.
bufferlist random_bytes(unsigned len, unsigned seed);

/// Every chunk of the code, less `lost`.
Ids all_chunks(const Code &code, const Ids &lost = {});

/// An entry of the chunk mapping, which lists the pieces of a stripe and then the parities.
int chunk_of(const Code &code, int position);

Ids data_chunks(const Code &code);

Chunks encode(const Code &code, const bufferlist &stripe);

/// Those of `chunks` that `reads` names.
Chunks fetch(const Chunks &chunks, const Reads &reads);

} // namespace curvelrc_ceph
