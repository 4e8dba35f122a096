// A curvelrc code in Ceph's terms: its shards renumbered as chunks, and a cache of plans.
#pragma once

#include <bitset>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>
#include <vector>

#include <curvelrc.h>

#include "layout.hpp"

namespace curvelrc_ceph {

/// Ceph keeps a chunk's number in a signed byte.
constexpr int max_chunks = 127;

using ChunkSet = std::bitset<max_chunks>;

/// Throws the library's last error unless `status` is CLRC_OK.
void check(clrc_status status);

struct Plan {
    std::unique_ptr<clrc_plan, decltype(&clrc_plan_free)> handle{nullptr, clrc_plan_free};
    /// The chunks to read, in the order in which `handle` takes them. It gives the wanted
    /// chunks in ascending order.
    std::vector<int> reads;
};

/// Safe to share between threads.
class Coder {
public:
    /// An OSD asks once for each of its placement groups, so those with one spec and order share a
    /// Coder. Throws if the spec is bad, or names a code that Ceph cannot use.
    static std::shared_ptr<const Coder> open(const std::string &spec,
                                             ChunkOrder order = ChunkOrder::ascending);

    Coder(const std::string &spec, ChunkOrder order);

    const clrc_code *code() const { return code_.get(); }
    std::string spec() const { return clrc_code_spec(code()); }
    int chunks() const { return chunks_; }
    int data_chunks() const { return data_chunks_; }
    unsigned granule() const { return granule_; }

    /// The chunk that holds each shard.
    const std::vector<int> &mapping() const { return chunk_of_; }
    int shard_of(int chunk) const { return shard_of_[chunk]; }
    const ChunkSet &data_set() const { return data_set_; }

    /// How to get `want` out of `have`, or null exactly if `have` does not determine it.
    std::shared_ptr<const Plan> plan(const ChunkSet &want, const ChunkSet &have) const;

    /// The same past the cache, with a cost for each shard, or none.
    std::shared_ptr<const Plan> plan_with_costs(const ChunkSet &want, const ChunkSet &have,
                                                const std::vector<std::uint32_t> &costs) const;

private:
    using Key = std::pair<ChunkSet, ChunkSet>;
    struct KeyHash {
        std::size_t operator()(const Key &key) const {
            const std::hash<ChunkSet> hash;
            return hash(key.first) * 31 + hash(key.second);
        }
    };

    void check_fit() const;

    std::unique_ptr<clrc_code, decltype(&clrc_code_free)> code_{nullptr, clrc_code_free};
    int chunks_;
    int data_chunks_;
    unsigned granule_;
    std::vector<int> chunk_of_;
    std::vector<int> shard_of_;
    ChunkSet data_set_;

    mutable std::mutex plans_lock_;
    mutable std::size_t plans_weight_ = 0;
    mutable std::unordered_map<Key, std::shared_ptr<const Plan>, KeyHash> plans_;
};

} // namespace curvelrc_ceph
