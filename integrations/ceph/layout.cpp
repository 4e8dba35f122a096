#include "layout.hpp"

#include <algorithm>
#include <cstdint>

#include "error.hpp"

namespace curvelrc_ceph {

// Each group is a run of chunks, in the order of its shards. Larger groups come first, since a
// CRUSH rule that takes as many OSDs from each rack can cut only the last run short. Groups of one
// size follow the order of their first shards. How the library numbers its groups plays no part.
std::vector<int> chunks_of_shards(const clrc_code *code) {
    const int shards = static_cast<int>(clrc_code_shards(code));
    std::vector<std::vector<int>> groups(clrc_code_groups(code));
    for (int shard = 0; shard < shards; ++shard) {
        std::uint32_t group = 0;
        if (clrc_code_group_of(code, shard, &group) != CLRC_OK)
            refuse(clrc_last_error());
        groups.at(group).push_back(shard);
    }
    std::sort(groups.begin(), groups.end(), [](const auto &a, const auto &b) {
        return a.size() != b.size() ? a.size() > b.size() : a < b;
    });

    std::vector<int> chunks(shards);
    int next = 0;
    for (const auto &group : groups)
        for (const int shard : group)
            chunks[shard] = next++;
    return chunks;
}

std::vector<int> chunk_mapping(std::vector<int> chunks_of_shards, int k, ChunkOrder order) {
    if (order == ChunkOrder::ascending)
        std::sort(chunks_of_shards.begin(), chunks_of_shards.begin() + k);
    return chunks_of_shards;
}

} // namespace curvelrc_ceph
