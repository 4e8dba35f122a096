// Ceph calls encode and decode once for each stripe, of 4 KiB chunks by default. So a chunk that
// exists is passed on by reference, and those that a call computes share one allocation.

#include "erasure_code.hpp"

#include <algorithm>
#include <climits>
#include <forward_list>

#include "error.hpp"
#include "profile.hpp"
#include "redefinition.hpp"

namespace curvelrc_ceph {
namespace {

using ceph::bufferlist;
using ceph::bufferptr;

constexpr unsigned cache_line = 64;

std::uint8_t *bytes(char *start) {
    return reinterpret_cast<std::uint8_t *>(start);
}

/// One allocation for `count` chunks of `len` bytes.
bufferptr allocate(std::size_t count, unsigned len) {
    require(count * len <= UINT_MAX, "the chunks are too long for a Ceph buffer");
    return ceph::buffer::create_aligned(static_cast<unsigned>(count * len), cache_line);
}

/// The length that all the chunks have.
unsigned common_length(const Chunks &chunks) {
    require(!chunks.empty(), "there are no chunks");
    const unsigned len = chunks.begin()->second.length();
    for (const auto &[id, chunk] : chunks)
        require(chunk.length() == len, "the chunks differ in length");
    return len;
}

int id_of(int id) {
    return id;
}

template <class Value> int id_of(const std::pair<const int, Value> &entry) {
    return entry.first;
}

template <class Container> ChunkSet set_of(const Coder &coder, const Container &container) {
    ChunkSet set;
    for (const auto &element : container) {
        const int id = id_of(element);
        require(id >= 0 && id < coder.chunks(), "a chunk number is out of range");
        set[id] = true;
    }
    return set;
}

/// Writes the chunks `lost`, in ascending order, to `outputs`. `had` is the set of `have`.
void run(const Coder &coder, const ChunkSet &lost, const ChunkSet &had, const Chunks &have,
         std::uint8_t *const *outputs, unsigned len) {
    const auto plan = coder.plan(lost, had);
    if (!plan)
        throw Error(EIO, "too many chunks are lost");
    if (len == 0)
        return;

    std::forward_list<bufferlist> joined;
    const std::uint8_t *inputs[max_chunks];
    std::size_t count = 0;
    for (const int id : plan->reads) {
        const bufferlist &chunk = have.at(id);
        const char *start = chunk.get_num_buffers() == 1 ? chunk.front().c_str()
                                                         : joined.emplace_front(chunk).c_str();
        inputs[count++] = reinterpret_cast<const std::uint8_t *>(start);
    }
    check(clrc_plan_run(plan->handle.get(), inputs, count, outputs, lost.count(), len));
}

/// The chunks `lost`, in ascending order in one buffer.
struct Rebuilt {
    ChunkSet lost;
    unsigned len;
    bufferptr buffer;

    void append_to(bufferlist &list, int id, const Chunks &have) const {
        if (!lost[id]) {
            list.append(have.at(id));
        } else if (len > 0) {
            const auto before = static_cast<unsigned>((lost << (max_chunks - id)).count());
            list.append(buffer, before * len, len);
        }
    }
};

/// Computes the chunks of `want` that are not in `have`.
Rebuilt rebuild(const Coder &coder, const ChunkSet &want, const Chunks &have) {
    if (have.empty() && want.any())
        throw Error(EIO, "there are no chunks to decode from");
    const ChunkSet had = set_of(coder, have);
    Rebuilt rebuilt{want & ~had, want.any() ? common_length(have) : 0, {}};
    if (const std::size_t count = rebuilt.lost.count(); count > 0) {
        rebuilt.buffer = allocate(count, rebuilt.len);
        std::uint8_t *outputs[max_chunks];
        for (std::size_t i = 0; i < count; ++i)
            outputs[i] = bytes(rebuilt.buffer.c_str()) + i * rebuilt.len;
        run(coder, rebuilt.lost, had, have, outputs, rebuilt.len);
    }
    return rebuilt;
}

} // namespace

int ErasureCode::init(Profile &profile, std::ostream *errors) {
    const auto body = [&] {
        const OpenProfile opened = open_profile(profile);
        profile_ = errors ? profile_to_report(profile, opened, *errors) : opened.complete;
        coder_ = opened.coder;
        mapping_ = opened.mapping();
        position_of_.resize(mapping_.size());
        for (int position = 0; position < coder_->chunks(); ++position)
            position_of_[mapping_[position]] = position;
        profile = profile_;
        return 0;
    };
    return guarded(body, errors);
}

unsigned ErasureCode::get_coding_chunk_count() const {
    return get_chunk_count() - get_data_chunk_count();
}

// Never 0: that makes a monitor refuse stripe_unit=0, by which the OSDs would divide.
unsigned ErasureCode::get_chunk_size(unsigned stripe_size) const {
    const unsigned row = get_data_chunk_count() * coder_->granule();
    return ((std::max(stripe_size, 1u) - 1) / row + 1) * coder_->granule();
}

// Ceph takes success as a promise. It asks again with only the chunks that it fetched, and
// aborts if that or the decoding fails. The planner is exact, so neither can.
int ErasureCode::minimum_to_decode(const Ids &want, const Ids &have, Reads *reads) {
    return guarded([&] {
        const ChunkSet wanted = set_of(*coder_, want), had = set_of(*coder_, have);
        const auto add = [&](int chunk) { (*reads)[chunk] = {{0, 1}}; };
        if ((wanted & ~had).none()) {
            std::for_each(want.begin(), want.end(), add);
            return 0;
        }
        const auto plan = coder_->plan(wanted, had);
        if (!plan || have.empty())
            return -EIO;
        std::for_each(plan->reads.begin(), plan->reads.end(), add);
        // A curve can have a chunk that is always zero. Ceph still needs a read, for the
        // object's length and attributes.
        if (plan->reads.empty())
            add(*have.begin());
        return 0;
    });
}

int ErasureCode::minimum_to_decode_with_cost(const Ids &want, const std::map<int, int> &costs,
                                             Ids *reads) {
    return guarded([&] {
        const ChunkSet have = set_of(*coder_, costs);
        std::vector<std::uint32_t> shard_costs(coder_->chunks());
        for (const auto &[chunk, cost] : costs) {
            require(cost >= 0, "a cost is negative");
            shard_costs[coder_->shard_of(chunk)] = cost;
        }
        const auto plan = coder_->plan_with_costs(set_of(*coder_, want), have, shard_costs);
        if (!plan || (costs.empty() && !want.empty()))
            return -EIO;
        reads->insert(plan->reads.begin(), plan->reads.end());
        if (plan->reads.empty() && !want.empty())
            reads->insert(costs.begin()->first);
        return 0;
    });
}

int ErasureCode::encode(const Ids &want, const bufferlist &stripe, Chunks *out) {
    return guarded([&] {
        const ChunkSet wanted = set_of(*coder_, want);
        const int n = coder_->chunks(), k = coder_->data_chunks();
        const unsigned len = get_chunk_size(stripe.length());
        require(len <= UINT_MAX / k, "the stripe is too long for a Ceph buffer");
        bufferlist padded;
        if (stripe.length() < k * len) {
            padded = stripe;
            padded.append_zero(k * len - stripe.length());
        }
        const bufferlist &data = padded.length() ? padded : stripe;
        const bufferptr parity = allocate(n - k, len);

        Chunks chunks;
        std::uint8_t *shards[max_chunks];
        for (int id = 0; id < n; ++id) {
            bufferlist &chunk = chunks.try_emplace(chunks.end(), id)->second;
            const int position = position_of_[id];
            if (position < k)
                chunk.substr_of(data, position * len, len);
            else
                chunk.append(parity, (position - k) * len, len);
            // This copies a chunk only if it is in fragments.
            shards[coder_->shard_of(id)] = bytes(chunk.c_str());
        }
        check(clrc_encode(coder_->code(), shards, k, shards + k, n - k, len));

        if (want.size() != chunks.size())
            for (int id = 0; id < n; ++id)
                if (!wanted[id])
                    chunks.erase(id);
        *out = std::move(chunks);
        return 0;
    });
}

int ErasureCode::encode_chunks(const Ids &, Chunks *chunks) {
    return guarded([&] {
        const int n = coder_->chunks(), k = coder_->data_chunks();
        require(set_of(*coder_, *chunks).count() == get_chunk_count(), "a chunk has no buffer");
        const unsigned len = common_length(*chunks);
        std::uint8_t *shards[max_chunks];
        for (auto &[id, chunk] : *chunks) {
            shards[coder_->shard_of(id)] = bytes(chunk.c_str());
            chunk.invalidate_crc();
        }
        check(clrc_encode(coder_->code(), shards, k, shards + k, n - k, len));
        return 0;
    });
}

int ErasureCode::decode(const Ids &want, const Chunks &have, Chunks *out, int) {
    return guarded([&] {
        const Rebuilt rebuilt = rebuild(*coder_, set_of(*coder_, want), have);
        Chunks chunks;
        for (const int id : want)
            rebuilt.append_to(chunks.try_emplace(chunks.end(), id)->second, id, have);
        *out = std::move(chunks);
        return 0;
    });
}

int ErasureCode::decode_chunks(const Ids &want, const Chunks &have, Chunks *out) {
    return guarded([&] {
        const ChunkSet had = set_of(*coder_, have), lost = set_of(*coder_, want) & ~had;
        const unsigned len = common_length(have);
        std::uint8_t *outputs[max_chunks];
        std::size_t count = 0;
        for (auto &[id, chunk] : *out) {
            if (want.count(id) && lost[id]) {
                require(chunk.length() == len, "the chunks differ in length");
                outputs[count++] = bytes(chunk.c_str());
                chunk.invalidate_crc();
            }
        }
        require(count == lost.count(), "a wanted chunk has no buffer");
        if (lost.any())
            run(*coder_, lost, had, have, outputs, len);
        return 0;
    });
}

int ErasureCode::decode_concat(const Chunks &have, bufferlist *stripe) {
    return guarded([&] {
        join_pieces(coder_->data_set(), have, stripe);
        return 0;
    });
}

void ErasureCode::join_pieces(const ChunkSet &want, const Chunks &have, bufferlist *pieces) const {
    const Rebuilt rebuilt = rebuild(*coder_, want, have);
    for (int piece = 0; piece < coder_->data_chunks(); ++piece)
        if (want[mapping_[piece]])
            rebuilt.append_to(*pieces, mapping_[piece], have);
}

} // namespace curvelrc_ceph
