#include "coder.hpp"

#include <cstring>

#include "error.hpp"

namespace curvelrc_ceph {

/// An outage brings a few loss patterns for each placement group of an OSD. A plan's size goes
/// with its weight, which is its reads times its outputs, plus a base. A full cache is emptied:
/// the plans still in use are soon made again.
constexpr std::size_t base_weight = 64, max_weight = 1 << 18;

void check(clrc_status status) {
    if (status != CLRC_OK)
        throw Error(status == CLRC_ERR_INTERNAL ? EIO : EINVAL, clrc_last_error());
}

/// A monitor holds up the cluster while this runs, so a long code is refused before it is built.
static clrc_code *new_code(const std::string &spec) {
    clrc_options options = {};
    options.size = sizeof options;
    options.max_shards = max_chunks;
    clrc_code *code = nullptr;
    const clrc_status status = clrc_code_new_with(spec.c_str(), &options, &code);
    if (status == CLRC_ERR_SPEC && std::strstr(clrc_last_error(), "max_shards"))
        refuse(clrc_last_error() + (", as Ceph allows " + std::to_string(max_chunks) + " chunks"));
    check(status);
    return code;
}

std::shared_ptr<const Coder> Coder::open(const std::string &spec, ChunkOrder order) {
    static std::mutex lock;
    static std::map<std::pair<std::string, ChunkOrder>, std::weak_ptr<const Coder>> coders;

    const std::lock_guard guard(lock);
    for (auto entry = coders.begin(); entry != coders.end();)
        entry = entry->second.expired() ? coders.erase(entry) : std::next(entry);
    auto coder = coders[{spec, order}].lock();
    if (!coder)
        coders[{spec, order}] = coder = std::make_shared<const Coder>(spec, order);
    return coder;
}

Coder::Coder(const std::string &spec, ChunkOrder order) {
    clrc_code *made = new_code(spec);
    code_.reset(made);
    chunks_ = static_cast<int>(clrc_code_shards(made));
    data_chunks_ = static_cast<int>(clrc_code_data_shards(made));
    granule_ = static_cast<unsigned>(clrc_code_granule(made));
    check_fit();

    chunk_of_ = chunks_of_shards(made, order);
    shard_of_.resize(chunks_);
    for (int shard = 0; shard < chunks_; ++shard) {
        shard_of_[chunk_of_[shard]] = shard;
        data_set_[chunk_of_[shard]] = shard < data_chunks_;
    }
}

void Coder::check_fit() const {
    const std::string name = abridged(spec());
    const std::uint32_t q = clrc_code_field_size(code());
    if ((q & (q - 1)) != 0)
        refuse(name + " cannot store bytes: its field size is not a power of two");
    // Ceph's own plugins refuse these, so its daemons never meet them. Without parity, a monitor
    // fails an assertion as it works out min_size.
    if (data_chunks_ < 2)
        refuse(name + " has one data chunk: use a replicated pool");
    if (data_chunks_ == chunks_)
        refuse(name + " has no parity");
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
