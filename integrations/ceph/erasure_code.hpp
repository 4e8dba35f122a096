// The part of Ceph's erasure-code interface that all releases share. A file of releases/ adds the
// rest.
#pragma once

#include "abi/plugin.hpp"
#include "coder.hpp"

namespace curvelrc_ceph {

class ErasureCode : public ceph::ErasureCodeInterface {
public:
    // Ceph 20 overloads these, and the methods below would hide the overloads.
    using ErasureCodeInterface::decode;
    using ErasureCodeInterface::decode_chunks;
    using ErasureCodeInterface::decode_concat;
    using ErasureCodeInterface::encode;
    using ErasureCodeInterface::encode_chunks;
    using ErasureCodeInterface::minimum_to_decode;
    using ErasureCodeInterface::minimum_to_decode_with_cost;

    int init(Profile &profile, std::ostream *errors) override;
    const Profile &get_profile() const override { return profile_; }
    unsigned get_chunk_count() const override { return coder_->chunks(); }
    unsigned get_data_chunk_count() const override { return coder_->data_chunks(); }
    unsigned get_coding_chunk_count() const override;
    int get_sub_chunk_count() override { return 1; }
    unsigned get_chunk_size(unsigned stripe_size) const override;

    int minimum_to_decode(const Ids &want, const Ids &have, Reads *reads) override;
    int minimum_to_decode_with_cost(const Ids &want, const std::map<int, int> &costs,
                                    Ids *reads) override;
    int encode(const Ids &want, const ceph::bufferlist &stripe, Chunks *out) override;
    /// Fills the parity chunks in place.
    int encode_chunks(const Ids &want, Chunks *chunks) override;
    int decode(const Ids &want, const Chunks &have, Chunks *out, int chunk_size) override;
    /// Fills the buffers that `out` has for the wanted chunks that are lost.
    int decode_chunks(const Ids &want, const Chunks &have, Chunks *out) override;
    int decode_concat(const Chunks &have, ceph::bufferlist *stripe) override;

protected:
    const Coder &coder() const { return *coder_; }

    /// The chunk of each piece of a stripe, and then those of the parity shards.
    const std::vector<int> &mapping() const { return mapping_; }

    /// Appends the pieces that lie in the data chunks `want`, in the order of the stripe.
    void join_pieces(const ChunkSet &want, const Chunks &have, ceph::bufferlist *pieces) const;

private:
    Profile profile_;
    std::shared_ptr<const Coder> coder_;
    std::vector<int> mapping_;
    /// The inverse of `mapping_`.
    std::vector<int> position_of_;
};

/// A code for the release that the plugin is built for. It is of no use before `init`.
std::shared_ptr<ErasureCode> make_erasure_code();

} // namespace curvelrc_ceph
