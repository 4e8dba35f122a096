// Ceph's erasure-code interface, on a Coder.
//
// Ceph calls encode and decode once for each stripe, of 4 KiB chunks by default. So a chunk that
// exists is passed on by reference, and those that a call computes share one allocation.

#include <algorithm>
#include <cerrno>
#include <climits>
#include <forward_list>

#include "abi/plugin.hpp"
#include "coder.hpp"
#include "profile.hpp"

namespace curvelrc_ceph {
namespace {

using ceph::bufferlist;
using ceph::bufferptr;

constexpr int erasure_pool_type = 3;
constexpr unsigned cache_line = 64;

/// Runs `body`, and turns an exception, which would end the daemon, into a negative errno.
template <class Body> int guarded(Body body, std::ostream *errors = nullptr) {
    const auto report = [&](const std::exception &error, int number) {
        if (errors)
            *errors << "curvelrc: " << error.what();
        return -number;
    };
    try {
        return body();
    } catch (const Error &error) {
        return report(error, error.number);
    } catch (const std::bad_alloc &error) {
        return report(error, ENOMEM);
    } catch (const std::exception &error) {
        return report(error, EIO);
    }
}

void require(bool condition, const char *cause) {
    if (!condition)
        throw Error(EINVAL, cause);
}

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

class ErasureCode final : public ceph::ErasureCodeInterface {
public:
    int init(Profile &profile, std::ostream *errors) override {
        const auto body = [&] {
            coder_ = open_profile(profile);
            profile_ = profile;
            return 0;
        };
        return guarded(body, errors);
    }

    const Profile &get_profile() const override { return profile_; }
    unsigned get_chunk_count() const override { return coder_->chunks(); }
    unsigned get_data_chunk_count() const override { return coder_->data_chunks(); }
    int get_sub_chunk_count() override { return 1; }
    const std::vector<int> &get_chunk_mapping() const override { return coder_->mapping(); }

    unsigned get_coding_chunk_count() const override {
        return get_chunk_count() - get_data_chunk_count();
    }

    // Never 0: that makes a monitor refuse stripe_unit=0, by which the OSDs would divide.
    unsigned get_chunk_size(unsigned stripe_size) const override {
        const unsigned row = get_data_chunk_count() * coder_->granule();
        return ((std::max(stripe_size, 1u) - 1) / row + 1) * coder_->granule();
    }

    int create_rule(const std::string &name, CrushWrapper &crush,
                    std::ostream *errors) const override {
        const auto body = [&] {
            const int rule = crush.add_simple_rule(
                name, profile_.at("crush-root"), profile_.at("crush-failure-domain"),
                profile_.at("crush-device-class"), "indep", erasure_pool_type, errors);
#if CEPH_MAJOR == 16
            if (rule >= 0) {
                CrushWrapper::Rule &made = *crush.map->rules[rule];
                made.max_size = std::max<int>(made.max_size, coder_->chunks());
            }
#endif
            return rule;
        };
        return guarded(body, errors);
    }

    // Ceph takes success as a promise. It asks again with only the chunks that it fetched, and
    // aborts if that or the decoding fails. The planner is exact, so neither can.
    int minimum_to_decode(const Ids &want, const Ids &have, Reads *reads) override {
        return guarded([&] {
            const ChunkSet wanted = set_of(want), had = set_of(have);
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

    int minimum_to_decode_with_cost(const Ids &want, const std::map<int, int> &costs,
                                    Ids *reads) override {
        return guarded([&] {
            const ChunkSet have = set_of(costs);
            std::vector<std::uint32_t> shard_costs(coder_->chunks());
            for (const auto &[chunk, cost] : costs) {
                require(cost >= 0, "a cost is negative");
                shard_costs[coder_->shard_of(chunk)] = cost;
            }
            const auto plan = coder_->plan_with_costs(set_of(want), have, shard_costs);
            if (!plan || (costs.empty() && !want.empty()))
                return -EIO;
            reads->insert(plan->reads.begin(), plan->reads.end());
            if (plan->reads.empty() && !want.empty())
                reads->insert(costs.begin()->first);
            return 0;
        });
    }

    int encode(const Ids &want, const bufferlist &stripe, Chunks *out) override {
        return guarded([&] {
            const ChunkSet wanted = set_of(want);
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
                const int shard = coder_->shard_of(id);
                if (shard < k)
                    chunk.substr_of(data, shard * len, len);
                else
                    chunk.append(parity, (shard - k) * len, len);
                // This copies a chunk only if it is in fragments.
                shards[shard] = bytes(chunk.c_str());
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

    /// Fills the parity chunks in place.
    int encode_chunks(const Ids &, Chunks *chunks) override {
        return guarded([&] {
            const int n = coder_->chunks(), k = coder_->data_chunks();
            require(set_of(*chunks).count() == get_chunk_count(), "a chunk has no buffer");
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

    int decode(const Ids &want, const Chunks &have, Chunks *out, int) override {
        return guarded([&] {
            const Rebuilt rebuilt = rebuild(set_of(want), have);
            Chunks chunks;
            for (const int id : want)
                rebuilt.append_to(chunks.try_emplace(chunks.end(), id)->second, id, have);
            *out = std::move(chunks);
            return 0;
        });
    }

    /// Fills the buffers that `out` has for the wanted chunks that are lost.
    int decode_chunks(const Ids &want, const Chunks &have, Chunks *out) override {
        return guarded([&] {
            const ChunkSet had = set_of(have), lost = set_of(want) & ~had;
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
                run(lost, had, have, outputs, len);
            return 0;
        });
    }

    int decode_concat(const Chunks &have, bufferlist *stripe) override {
        return guarded([&] {
            const Rebuilt rebuilt = rebuild(coder_->data_set(), have);
            for (int shard = 0; shard < coder_->data_chunks(); ++shard)
                rebuilt.append_to(*stripe, coder_->mapping()[shard], have);
            return 0;
        });
    }

private:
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

    template <class Container> ChunkSet set_of(const Container &container) const {
        ChunkSet set;
        for (const auto &element : container) {
            const int id = id_of(element);
            require(id >= 0 && id < coder_->chunks(), "a chunk number is out of range");
            set[id] = true;
        }
        return set;
    }

    /// Computes the chunks of `want` that are not in `have`.
    Rebuilt rebuild(const ChunkSet &want, const Chunks &have) const {
        if (have.empty() && want.any())
            throw Error(EIO, "there are no chunks to decode from");
        const ChunkSet had = set_of(have);
        Rebuilt rebuilt{want & ~had, want.any() ? common_length(have) : 0, {}};
        if (const std::size_t count = rebuilt.lost.count(); count > 0) {
            rebuilt.buffer = allocate(count, rebuilt.len);
            std::uint8_t *outputs[max_chunks];
            for (std::size_t i = 0; i < count; ++i)
                outputs[i] = bytes(rebuilt.buffer.c_str()) + i * rebuilt.len;
            run(rebuilt.lost, had, have, outputs, rebuilt.len);
        }
        return rebuilt;
    }

    /// Writes the chunks `lost`, in ascending order, to `outputs`. `had` is the set of `have`.
    void run(const ChunkSet &lost, const ChunkSet &had, const Chunks &have,
             std::uint8_t *const *outputs, unsigned len) const {
        const auto plan = coder_->plan(lost, had);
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

    Profile profile_;
    std::shared_ptr<const Coder> coder_;
};

class Plugin final : public ceph::ErasureCodePlugin {
public:
    int factory(const std::string &, Profile &profile,
                std::shared_ptr<ceph::ErasureCodeInterface> *out, std::ostream *errors) override {
        const auto body = [&] {
            auto code = std::make_shared<ErasureCode>();
            const int status = code->init(profile, errors);
            if (status == 0)
                *out = std::move(code);
            return status;
        };
        return guarded(body, errors);
    }
};

} // namespace
} // namespace curvelrc_ceph

/// Ceph loads a plugin only if this is its own version, to the letter.
extern "C" const char *__erasure_code_version() {
    return CEPH_VERSION;
}

extern "C" int __erasure_code_init(char *name, char *) {
    return curvelrc_ceph::guarded([&] {
        auto plugin = std::make_unique<curvelrc_ceph::Plugin>();
        const int status = ceph::ErasureCodePluginRegistry::singleton.add(name, plugin.get());
        if (status == 0)
            plugin.release();
        return status;
    });
}
