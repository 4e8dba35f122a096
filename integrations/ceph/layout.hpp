// Which chunk holds what. THIS IS A STORED FORMAT: pools depend on it, so it can never change.
//
// Ceph cuts a stripe into k pieces, and stores n chunks. Two rules connect them with a code's
// shards. The first gives each shard its chunk, and the second each piece its data chunk. A profile
// names both with its key `chunk-order`.
//
// For `k=6 groups=3 global=2`, whose groups have 3, 4 and 4 shards:
//
//     chunk               0 1 2 3   4 5 6  7   8 9 10
//     shard               2 3 4 7   5 8 9 10   0 1  6
//     piece, original     2 3 4 -   5 - -  -   0 1  -
//     piece, ascending    0 1 2 -   3 - -  -   4 5  -
//
//     chunk               0 1 2 3 4 5 6 7 8 9 10
//     shard, interleaved  2 5 0 3 8 1 4 9 6 7 10
//     piece, interleaved  0 1 2 3 - 4 5 - - - -
#pragma once

#include <vector>

#include <curvelrc.h>

namespace curvelrc_ceph {

enum class ChunkOrder {
    /// Piece i is shard i. Profiles that were stored without the key have this order.
    original,
    /// The pieces fill the data chunks from the lowest to the highest, as Ceph 20 expects.
    ascending,
    /// Any run of chunks takes evenly from the groups. The pieces ascend here too.
    interleaved,
};

/// The key of a profile that names its order.
constexpr const char *order_key = "chunk-order";

/// The value of that key.
inline const char *name_of(ChunkOrder order) {
    const char *const names[] = {"original", "ascending", "interleaved"};
    return names[static_cast<int>(order)];
}

/// The chunk that holds each shard.
std::vector<int> chunks_of_shards(const clrc_code *code, ChunkOrder order);

/// The chunks of the k pieces, and then those of the parity shards: Ceph's "chunk mapping".
std::vector<int> chunk_mapping(std::vector<int> chunks_of_shards, int k, ChunkOrder order);

} // namespace curvelrc_ceph
