// What is particular to Ceph 20.
//
// Ceph 20 reads only the pieces of a stripe that a range touches. It names them by their chunks in
// our chunk mapping, has `decode_concat` join them, and cuts the range out of the result. To find
// the cut, it takes the pieces to lie in ascending chunks. If they do not, the client gets other
// bytes of the object, and no error.
//
// So Ceph is always shown the ascending mapping. For a pool in the original order that may not be
// the true one, and the number by which Ceph asks for a piece is then an *alias* of the chunk that
// holds it. `decode_concat` gets only aliases, and resolves them. Writes and recovery never look at
// the mapping, so `encode` and `decode` get only true numbers. `minimum_to_decode` serves reads and
// recovery alike and cannot tell which is asking, so it plans for both meanings of each number.
// That costs reads, but never a wrong byte, whatever the OSD's settings are.

#include "../erasure_code.hpp"
#include "../error.hpp"
#include "../layout.hpp"
#include "../placement.hpp"

/// Each method returns the number of the new rule, or a negative errno.
class CrushWrapper {
public:
    int add_simple_rule(std::string name, std::string root, std::string failure_domain,
                        int failure_domains, std::string device_class, std::string mode,
                        int pool_type, std::ostream *errors);
    // Ceph's header names the two counts in the other order. This is the order of its code.
    int add_indep_multi_osd_per_failure_domain_rule(std::string name, std::string root,
                                                    std::string failure_domain, int failure_domains,
                                                    int osds_per_failure_domain,
                                                    std::string device_class, std::ostream *errors);
};

namespace curvelrc_ceph {
namespace {

using ceph::bufferlist;
using ceph::bufferptr;

class Ceph20 final : public ErasureCode {
public:
    using ErasureCode::decode_concat;

    int init(Profile &profile, std::ostream *errors) override {
        if (const int status = ErasureCode::init(profile, errors))
            return status;
        const auto body = [&] {
            const auto shown =
                chunk_mapping(mapping(), coder().data_chunks(), ChunkOrder::ascending);
            shown_mapping_ = std::vector<shard_id_t>(shown.begin(), shown.end());
            aliases_.clear();
            for (int piece = 0; piece < coder().data_chunks(); ++piece)
                if (shown[piece] != mapping()[piece])
                    aliases_[shown[piece]] = mapping()[piece];
            return 0;
        };
        return guarded(body, errors);
    }

    const std::vector<shard_id_t> &get_chunk_mapping() const override { return shown_mapping_; }

    int create_rule(const std::string &name, CrushWrapper &map,
                    std::ostream *errors) const override {
        const auto body = [&] {
            const Placement place(get_profile());
            place.check_room(coder().chunks());
            if (place.osds_per_failure_domain > 1)
                return map.add_indep_multi_osd_per_failure_domain_rule(
                    name, place.root, place.failure_domain, place.failure_domains,
                    place.osds_per_failure_domain, place.device_class, errors);
            return map.add_simple_rule(name, place.root, place.failure_domain,
                                       place.failure_domains, place.device_class, "indep",
                                       erasure_pool_type, errors);
        };
        return guarded(body, errors);
    }

    int minimum_to_decode(const Ids &want, const Ids &have, Reads *reads) override {
        if (aliases_.empty())
            return ErasureCode::minimum_to_decode(want, have, reads);
        return guarded(
            [&] { return ErasureCode::minimum_to_decode(both_meanings(want), have, reads); });
    }

    int minimum_to_decode_with_cost(const Ids &want, const std::map<int, int> &costs,
                                    Ids *reads) override {
        return guarded([&] {
            return ErasureCode::minimum_to_decode_with_cost(both_meanings(want), costs, reads);
        });
    }

    int decode_concat(const Ids &want, const Chunks &have, bufferlist *pieces) override {
        return guarded([&] {
            ChunkSet chunks;
            for (const int id : want) {
                require(id >= 0 && id < coder().chunks(), "a chunk number is out of range");
                chunks[resolve(id)] = true;
            }
            join_pieces(chunks & coder().data_set(), have, pieces);
            return 0;
        });
    }

    // These hold for any systematic linear code. The flag that permits `allow_ec_optimizations` is
    // not among them: that path takes any k chunks to decode, and rebuilds a parity from all data.
    std::uint64_t get_supported_optimizations() const override {
        if (!aliases_.empty())
            return FLAG_EC_PLUGIN_ZERO_INPUT_ZERO_OUTPUT_OPTIMIZATION;
        return FLAG_EC_PLUGIN_PARTIAL_READ_OPTIMIZATION |
               FLAG_EC_PLUGIN_PARTIAL_WRITE_OPTIMIZATION |
               FLAG_EC_PLUGIN_ZERO_INPUT_ZERO_OUTPUT_OPTIMIZATION;
    }

    std::string get_optimizations_flags_string() const override {
        return aliases_.empty() ? "partialread,partialwrite,zeroinout" : "zeroinout";
    }

    std::size_t get_minimum_granularity() override { return coder().granule(); }

    // Ceph calls these two only if a plugin claims parity deltas. They cannot report a failure, and
    // to return would leave wrong parity behind.
    void encode_delta(const bufferptr &, const bufferptr &, bufferptr *) override { no_deltas(); }
    void apply_delta(const FlatMap<bufferptr> &, FlatMap<bufferptr> &) override { no_deltas(); }

    // The twins on flat containers. Only Ceph's tools call them, so they convert and pass on.

    int minimum_to_decode(const FlatIds &want, const FlatIds &have, FlatIds &reads,
                          FlatMap<Runs> *runs) override {
        return twin([&] {
            Reads planned;
            const int status = minimum_to_decode(to_ids(want), to_ids(have), &planned);
            for (const auto &read : planned)
                reads.insert(read.first);
            if (runs)
                copy_to(*runs, planned);
            return status;
        });
    }

    int minimum_to_decode_with_cost(const FlatIds &want, const FlatMap<int> &costs,
                                    FlatIds *reads) override {
        return twin([&] {
            Ids planned;
            const int status = minimum_to_decode_with_cost(to_ids(want), to_map(costs), &planned);
            for (const int id : planned)
                reads->insert(id);
            return status;
        });
    }

    int encode(const FlatIds &want, const bufferlist &stripe, FlatMap<bufferlist> *out) override {
        return twin([&] {
            Chunks chunks;
            const int status = ErasureCode::encode(to_ids(want), stripe, &chunks);
            copy_to(*out, chunks);
            return status;
        });
    }

    /// A data chunk that is left out counts as zeros, and a parity that is left out is not wanted.
    int encode_chunks(const FlatMap<bufferptr> &data, FlatMap<bufferptr> &parity) override {
        return twin([&] {
            Chunks chunks = to_chunks(parity);
            if (chunks.empty())
                return 0;
            const unsigned len = chunks.begin()->second.length();
            for (auto &[id, chunk] : to_chunks(data))
                if (id >= coder().chunks() || coder().data_set()[id])
                    chunks.try_emplace(id, std::move(chunk));
            for (int id = 0; id < coder().chunks(); ++id)
                if (!chunks.count(id))
                    chunks[id].append_zero(len);
            return ErasureCode::encode_chunks({}, &chunks);
        });
    }

    int decode(const FlatIds &want, const FlatMap<bufferlist> &have, FlatMap<bufferlist> *out,
               int chunk_size) override {
        return twin([&] {
            Chunks chunks;
            const int status = ErasureCode::decode(to_ids(want), to_map(have), &chunks, chunk_size);
            copy_to(*out, chunks);
            return status;
        });
    }

    /// Fills every buffer of `out`, since Ceph goes on to use some that it did not call wanted.
    int decode_chunks(const FlatIds &, FlatMap<bufferptr> &have, FlatMap<bufferptr> &out) override {
        return twin([&] {
            Chunks chunks = to_chunks(out);
            Ids lost;
            for (const auto &chunk : chunks)
                lost.insert(chunk.first);
            return ErasureCode::decode_chunks(lost, to_chunks(have), &chunks);
        });
    }

private:
    [[noreturn]] static void no_deltas() {
        throw std::logic_error("curvelrc: Ceph asked for a parity delta, which was not claimed");
    }

    /// The callers of the twins fill chunks by the mapping, so with aliases they would mix them up.
    template <class Body> int twin(Body body) const {
        return aliases_.empty() ? guarded(body) : -ENOTSUP;
    }

    int resolve(int id) const {
        const auto alias = aliases_.find(id);
        return alias == aliases_.end() ? id : alias->second;
    }

    Ids both_meanings(const Ids &want) const {
        Ids both = want;
        for (const int id : want)
            both.insert(resolve(id));
        return both;
    }

    std::vector<shard_id_t> shown_mapping_;
    /// From the number by which Ceph knows a piece to its chunk, where the two differ.
    std::map<int, int> aliases_;
};

} // namespace

std::shared_ptr<ErasureCode> make_erasure_code() {
    return std::make_shared<Ceph20>();
}

} // namespace curvelrc_ceph
