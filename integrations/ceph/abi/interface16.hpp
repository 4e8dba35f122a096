// The erasure-code interface of Ceph 16, which Ceph 18 has too.
#pragma once

#include "types.hpp"

namespace ceph {

/// Methods that return int give 0 or a negative errno.
class ErasureCodeInterface {
public:
    using Profile = curvelrc_ceph::Profile;
    using Ids = curvelrc_ceph::Ids;
    using Chunks = curvelrc_ceph::Chunks;
    using Reads = curvelrc_ceph::Reads;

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
    virtual int minimum_to_decode(const Ids &want, const Ids &have, Reads *reads) = 0;
    virtual int minimum_to_decode_with_cost(const Ids &want, const std::map<int, int> &costs,
                                            Ids *reads) = 0;
    virtual int encode(const Ids &want, const bufferlist &stripe, Chunks *out) = 0;
    virtual int encode_chunks(const Ids &want, Chunks *chunks) = 0;
    virtual int decode(const Ids &want, const Chunks &have, Chunks *out, int chunk_size) = 0;
    virtual int decode_chunks(const Ids &want, const Chunks &have, Chunks *out) = 0;
    virtual const std::vector<int> &get_chunk_mapping() const = 0;
    virtual int decode_concat(const Chunks &have, bufferlist *stripe) = 0;
};

} // namespace ceph
