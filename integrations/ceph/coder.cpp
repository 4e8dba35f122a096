#include "coder.hpp"

#include <algorithm>
#include <cerrno>

namespace curvelrc_ceph {

/// An outage brings a few loss patterns for each placement group of an OSD. A plan's size goes
/// with its weight, which is its reads times its outputs, plus a base. A full cache is emptied:
/// the plans still in use are soon made again.
constexpr std::size_t base_weight = 64, max_weight = 1 << 18;

void check(clrc_status status) {
    if (status != CLRC_OK)
        throw Error(status == CLRC_ERR_INTERNAL ? EIO : EINVAL, clrc_last_error());
}

std::shared_ptr<const Coder> Coder::open(const std::string &spec) {
    static std::mutex lock;
    static std::map<std::string, std::weak_ptr<const Coder>> coders;

    const std::lock_guard guard(lock);
    for (auto entry = coders.begin(); entry != coders.end();)
        entry = entry->second.expired() ? coders.erase(entry) : std::next(entry);
    auto coder = coders[spec].lock();
    if (!coder)
        coders[spec] = coder = std::make_shared<const Coder>(spec);
    return coder;
}

Coder::Coder(const std::string &spec) {
    clrc_code *made = nullptr;
    check(clrc_code_new(spec.c_str(), &made));
    code_.reset(made);
    chunks_ = static_cast<int>(clrc_code_shards(made));
    data_chunks_ = static_cast<int>(clrc_code_data_shards(made));
    granule_ = static_cast<unsigned>(clrc_code_granule(made));
    check_fit();
    map_shards();
}

void Coder::check_fit() const {
    const auto refuse = [&](const std::string &cause) { throw Error(EINVAL, spec() + cause); };
    const std::uint32_t q = clrc_code_field_size(code());
    if ((q & (q - 1)) != 0)
        refuse(" cannot store bytes: its field size is not a power of two");
    if (chunks_ > max_chunks)
        refuse(" has " + std::to_string(chunks_) + " chunks, and Ceph allows " +
               std::to_string(max_chunks));
    // Ceph's own plugins refuse these, so its daemons never meet them. Without parity, a monitor
    // fails an assertion as it works out min_size.
    if (data_chunks_ < 2)
        refuse(" has one data chunk: use a replicated pool");
    if (data_chunks_ == chunks_)
        refuse(" has no parity");
}

// A STORED FORMAT: pools hold their chunks in this order, so it can never change.
//
// Each group is a run of chunks, in the order of its shards. Larger groups come first, since a
// CRUSH rule that takes as many OSDs from each rack can cut only the last run short. Groups of one
// size follow the order of their first shards. How the library numbers its groups plays no part.
void Coder::map_shards() {
    std::vector<std::vector<int>> groups(clrc_code_groups(code()));
    for (int shard = 0; shard < chunks_; ++shard) {
        std::uint32_t group = 0;
        check(clrc_code_group_of(code(), shard, &group));
        groups.at(group).push_back(shard);
    }
    std::sort(groups.begin(), groups.end(), [](const auto &a, const auto &b) {
        return a.size() != b.size() ? a.size() > b.size() : a < b;
    });

    chunk_of_.resize(chunks_);
    for (const auto &group : groups) {
        for (const int shard : group) {
            chunk_of_[shard] = static_cast<int>(shard_of_.size());
            data_set_[shard_of_.size()] = shard < data_chunks_;
            shard_of_.push_back(shard);
        }
    }
}

std::shared_ptr<const Plan> Coder::plan(const ChunkSet &want, const ChunkSet &have) const {
    const Key key(want, have);
    {
        const std::lock_guard guard(plans_lock_);
        if (const auto found = plans_.find(key); found != plans_.end())
            return found->second;
    }
    auto made = plan_with_costs(want, have, {});
    const std::lock_guard guard(plans_lock_);
    if (plans_weight_ >= max_weight) {
        plans_.clear();
        plans_weight_ = 0;
    }
    if (plans_.emplace(key, made).second)
        plans_weight_ += base_weight + (made ? made->reads.size() * want.count() : 0);
    return made;
}

std::shared_ptr<const Plan> Coder::plan_with_costs(const ChunkSet &want, const ChunkSet &have,
                                                   const std::vector<std::uint32_t> &costs) const {
    std::vector<std::uint32_t> wanted, missing;
    for (int chunk = 0; chunk < chunks_; ++chunk) {
        if (want[chunk])
            wanted.push_back(shard_of(chunk));
        if (!have[chunk])
            missing.push_back(shard_of(chunk));
    }

    auto plan = std::make_shared<Plan>();
    clrc_plan *made = nullptr;
    const clrc_status status = clrc_plan_new(code(), wanted.data(), wanted.size(), missing.data(),
                                             missing.size(), costs.data(), costs.size(), &made);
    if (status == CLRC_ERR_UNRECOVERABLE)
        return nullptr;
    check(status);
    plan->handle.reset(made);
    const std::uint32_t *reads = clrc_plan_reads(made);
    for (std::size_t i = 0; i < clrc_plan_read_count(made); ++i)
        plan->reads.push_back(chunk_of_[reads[i]]);
    return plan;
}

} // namespace curvelrc_ceph
