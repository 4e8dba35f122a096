#include "layout.hpp"

#include <algorithm>
#include <cstdint>

#include "error.hpp"

namespace curvelrc_ceph {

// Unless the groups are interleaved, each is a run of chunks, in the order of its shards. Larger
// groups come first, since a CRUSH rule that takes as many OSDs from each rack can cut only the
// last run short. Groups of one size follow the order of their first shards. How the library
// numbers its groups plays no part.
//
// To interleave them, shard i of a group of size g gets the place (i + 1/2) / g, and the list is
// sorted by those places. Shards with equal places keep their order.
std::vector<int> chunks_of_shards(const clrc_code *code, ChunkOrder order) {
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

    struct Entry {
        int shard;
        std::size_t index, group_size;
    };
    std::vector<Entry> list;
    for (const auto &group : groups)
        for (std::size_t index = 0; index < group.size(); ++index)
            list.push_back({group[index], index, group.size()});
    if (order == ChunkOrder::interleaved)
        std::stable_sort(list.begin(), list.end(), [](const Entry &a, const Entry &b) {
            return (2 * a.index + 1) * b.group_size < (2 * b.index + 1) * a.group_size;
        });

    std::vector<int> chunks(shards);
    for (int chunk = 0; chunk < shards; ++chunk)
        chunks[list[chunk].shard] = chunk;
    return chunks;
}

std::vector<int> chunk_mapping(std::vector<int> chunks_of_shards, int k, ChunkOrder order) {
    if (order != ChunkOrder::original)
        std::sort(chunks_of_shards.begin(), chunks_of_shards.begin() + k);
    return chunks_of_shards;
}

} // namespace curvelrc_ceph
