// What the plugin claims to Ceph 20, and that release's calls on flat containers.

#include <cerrno>

#include "stripe.hpp"

namespace curvelrc_ceph {

#if CEPH_MAJOR >= 20

namespace {

const char *const profiles[] = {
    standard,
    "k=6 groups=3 global=2",
    "k=6 groups=3 global=2 chunk-order=interleaved",
    "k=4 m=2",
    "spec=rs:k=6,m=5,matrix=power,groups=2",
    "spec=curve:q=64,A=y^3,B=x^8+x,fibres=2,k=12",
    "spec=tamo-barg:q=65536,r=4,fibres=4,k=10",
};

void claims() {
    for (const char *profile : profiles) {
        EXPECT(open(profile)->get_supported_optimizations() == 0b111);
        EXPECT(open(profile)->get_optimizations_flags_string() ==
               "partialread,partialwrite,zeroinout");
    }
    EXPECT(open(first_release_profile)->get_supported_optimizations() == 0b100);
    EXPECT(open(first_release_profile)->get_optimizations_flags_string() == "zeroinout");
}

void partial_reads() {
    for (const char *profile : profiles) {
        const Stripe stripe(profile);
        for (unsigned piece = 0; piece < stripe.code->get_data_chunk_count(); ++piece) {
            const Chunks read = stripe.ask({chunk_of(stripe.code, piece)}, {});
            EXPECT(read.size() == 1);
            EXPECT(read.begin()->second.to_str() ==
                   stripe.data.to_str().substr(piece * stripe.len, stripe.len));
        }
    }
}

/// A change to one symbol of one piece changes no other data chunk, and that symbol of a parity.
void partial_writes() {
    for (const char *profile : profiles) {
        const Stripe stripe(profile);
        const std::size_t granule = stripe.code->get_minimum_granularity();
        for (unsigned piece = 0; piece < stripe.code->get_data_chunk_count(); ++piece) {
            std::string bytes = stripe.data.to_str();
            bytes[piece * stripe.len + 2 * granule - 1] ^= 0x5a;
            bufferlist changed;
            changed.append(bytes);
            for (const auto &[id, chunk] : encode(stripe.code, changed)) {
                const std::string before = stripe.chunks.at(id).to_str();
                std::string after = chunk.to_str();
                if (id == chunk_of(stripe.code, piece) || !data_chunks(stripe.code).count(id))
                    after.replace(granule, granule, before, granule, granule);
                EXPECT(after == before);
            }
        }
    }
}

void zeros() {
    std::vector<const char *> all(std::begin(profiles), std::end(profiles));
    all.push_back(first_release_profile);
    for (const char *profile : all) {
        const Stripe stripe(profile);
        bufferlist nothing;
        nothing.append_zero(stripe.data.length());
        for (const auto &[id, chunk] : encode(stripe.code, nothing))
            EXPECT(chunk.is_zero());
    }
}

void some_k_chunks_do_not_decode() {
    EXPECT(!Stripe(standard).survives({0, 1, 2, 3}));
}

ceph::bufferptr copy_of(const bufferlist &chunk) {
    return ceph::bufferptr(chunk.to_str().data(), chunk.length());
}

void flat_twins() {
    for (const char *profile : profiles) {
        const Stripe stripe(profile);
        const Code &code = stripe.code;
        const int n = code->get_chunk_count();

        FlatMap<bufferlist> encoded(n);
        EXPECT(code->encode(to_flat(all_chunks(code)), stripe.data, &encoded) == 0);
        EXPECT(to_map(encoded) == stripe.chunks && encoded._size == stripe.chunks.size());

        FlatIds reads, cheapest;
        FlatMap<Runs> runs(n);
        FlatMap<int> costs(n);
        const FlatIds want = to_flat({1}), have = to_flat(all_chunks(code, {1}));
        for (const int id : to_ids(have))
            costs[id] = 1;
        EXPECT(code->minimum_to_decode(want, have, reads, &runs) == 0);
        EXPECT(code->minimum_to_decode(want, have, reads, nullptr) == 0);
        EXPECT(code->minimum_to_decode_with_cost(want, costs, &cheapest) == 0);
        EXPECT(to_ids(cheapest).size() == to_ids(reads).size());

        FlatMap<bufferlist> fetched(n), decoded(n);
        copy_to(fetched, fetch(stripe.chunks, to_map(runs)));
        EXPECT(code->decode(want, fetched, &decoded, stripe.len) == 0);
        EXPECT(to_map(decoded) == Chunks{{1, stripe.chunks.at(1)}});

        FlatMap<ceph::bufferptr> sources(n), target(n);
        for (const int id : to_ids(reads))
            sources[id] = copy_of(stripe.chunks.at(id));
        target[1] = copy_of(random_bytes(stripe.len, 9));
        EXPECT(code->decode_chunks(want, sources, target) == 0);
        EXPECT(to_chunks(target) == to_map(decoded));

        // The first piece is left out, and so counts as zeros.
        bufferlist holed;
        holed.append_zero(stripe.len);
        holed.append(stripe.data.to_str().substr(stripe.len));
        const Chunks expected = encode(code, holed);
        FlatMap<ceph::bufferptr> data(n), parity(n);
        for (const auto &[id, chunk] : stripe.chunks)
            if (id != chunk_of(code, 0))
                (data_chunks(code).count(id) ? data : parity)[id] = copy_of(chunk);
        EXPECT(code->encode_chunks(data, parity) == 0);
        for (const auto &[id, chunk] : to_chunks(parity))
            EXPECT(chunk == expected.at(id));
    }

    const Stripe old(first_release_profile);
    FlatMap<bufferlist> encoded(11);
    EXPECT(old.code->encode(to_flat({0}), old.data, &encoded) == -ENOTSUP);
}

} // namespace

std::vector<Test> optimization_tests() {
    return {
        {claims, "the plugin claims partialread, partialwrite and zeroinout, and nothing else"},
        {partial_reads, "partialread: a piece is read from its own chunk alone"},
        {partial_writes,
         "partialwrite: a write changes one data chunk, and the same range of parity"},
        {zeros, "zeroinout: zeros have a parity of zeros"},
        {some_k_chunks_do_not_decode, "12 chunks may not decode, which the optimised path assumes"},
        {flat_twins, "the calls on flat containers give the same chunks"},
    };
}

#else

// Earlier releases ask a plugin for no optimisations.
std::vector<Test> optimization_tests() {
    return {};
}

#endif

} // namespace curvelrc_ceph
