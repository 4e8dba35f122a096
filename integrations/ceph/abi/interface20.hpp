// The erasure-code interface of Ceph 20.
//
// Most calls come twice. Those on the standard containers serve ordinary pools, as in earlier
// releases. Their twins on Ceph's flat containers serve pools with `allow_ec_optimizations`, and
// Ceph's tools.
#pragma once

#include <cstdint>

#include "flat20.hpp"

namespace ceph {

/// Methods that return int give 0 or a negative errno.
class ErasureCodeInterface {
public:
    using Profile = curvelrc_ceph::Profile;
    using Ids = curvelrc_ceph::Ids;
    using Chunks = curvelrc_ceph::Chunks;
    using Runs = curvelrc_ceph::Runs;
    using Reads = curvelrc_ceph::Reads;
    using FlatIds = curvelrc_ceph::FlatIds;
    template <class Value> using FlatMap = curvelrc_ceph::FlatMap<Value>;

    enum {
        FLAG_EC_PLUGIN_PARTIAL_READ_OPTIMIZATION = 1 << 0,
        FLAG_EC_PLUGIN_PARTIAL_WRITE_OPTIMIZATION = 1 << 1,
        FLAG_EC_PLUGIN_ZERO_INPUT_ZERO_OUTPUT_OPTIMIZATION = 1 << 2,
    };

    virtual ~ErasureCodeInterface() = default;
    virtual int init(Profile &profile, std::ostream *errors) = 0;
    virtual const Profile &get_profile() const = 0;
    virtual int create_rule(const std::string &name, CrushWrapper &crush,
                            std::ostream *errors) const = 0;
    virtual unsigned get_chunk_count() const = 0;
    virtual unsigned get_data_chunk_count() const = 0;
    virtual unsigned get_coding_chunk_count() const = 0;
    virtual int get_sub_chunk_count() = 0;
    virtual unsigned get_chunk_size(unsigned stripe_size) const = 0;
    virtual int minimum_to_decode(const FlatIds &want, const FlatIds &have, FlatIds &reads,
                                  FlatMap<Runs> *runs) = 0;
    virtual int minimum_to_decode(const Ids &want, const Ids &have, Reads *reads) = 0;
    virtual int minimum_to_decode_with_cost(const FlatIds &want, const FlatMap<int> &costs,
                                            FlatIds *reads) = 0;
    virtual int minimum_to_decode_with_cost(const Ids &want, const std::map<int, int> &costs,
                                            Ids *reads) = 0;
    virtual std::size_t get_minimum_granularity() = 0;
    virtual int encode(const FlatIds &want, const bufferlist &stripe, FlatMap<bufferlist> *out) = 0;
    virtual int encode(const Ids &want, const bufferlist &stripe, Chunks *out) = 0;
    virtual int encode_chunks(const Ids &want, Chunks *chunks) = 0;
    virtual int encode_chunks(const FlatMap<bufferptr> &data, FlatMap<bufferptr> &parity) = 0;
    virtual void encode_delta(const bufferptr &before, const bufferptr &after,
                              bufferptr *delta) = 0;
    virtual void apply_delta(const FlatMap<bufferptr> &deltas, FlatMap<bufferptr> &parity) = 0;
    virtual int decode(const FlatIds &want, const FlatMap<bufferlist> &have,
                       FlatMap<bufferlist> *out, int chunk_size) = 0;
    virtual int decode(const Ids &want, const Chunks &have, Chunks *out, int chunk_size) = 0;
    virtual int decode_chunks(const FlatIds &want, FlatMap<bufferptr> &have,
                              FlatMap<bufferptr> &out) = 0;
    virtual int decode_chunks(const Ids &want, const Chunks &have, Chunks *out) = 0;
    virtual const std::vector<shard_id_t> &get_chunk_mapping() const = 0;
    virtual int decode_concat(const Ids &want, const Chunks &have, bufferlist *pieces) = 0;
    virtual int decode_concat(const Chunks &have, bufferlist *stripe) = 0;
    virtual std::uint64_t get_supported_optimizations() const = 0;
    virtual std::string get_optimizations_flags_string() const = 0;
};

} // namespace ceph
