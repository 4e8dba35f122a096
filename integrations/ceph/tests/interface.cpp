// Tries the plugin through Ceph's interface, calling it as an OSD does.

#include <algorithm>
#include <cerrno>
#include <future>
#include <iostream>
#include <random>

#include <curvelrc.h>

#include "stripe.hpp"

namespace curvelrc_ceph {
namespace {

/// The same bytes at odd addresses, in pieces of at most `piece` bytes.
bufferlist scatter(const bufferlist &list, unsigned piece) {
    const std::string bytes = " " + list.to_str();
    bufferlist scattered;
    for (unsigned done = 0; done < list.length(); done += piece) {
        const unsigned len = std::min(piece, list.length() - done);
        scattered.append(ceph::bufferptr(&bytes[done], len + 1), 1, len);
    }
    return scattered;
}

/// Tries each pattern of `losses` of the 16 chunks. Returns how many decode, and of how many.
std::pair<int, int> sweep(const Stripe &stripe, std::size_t losses) {
    std::pair<int, int> counts;
    for (const Ids &lost : subsets(16, losses)) {
        // Each group makes up for one of its losses, and the global parities for two more.
        const std::size_t groups_hit = (*lost.begin() < 8) + (*lost.rbegin() >= 8);
        const bool decoded = stripe.survives(lost);
        EXPECT(decoded == (losses - groups_hit <= 2));
        counts.first += decoded;
        ++counts.second;
    }
    return counts;
}

void three_losses() {
    EXPECT(sweep(Stripe(standard), 3) == std::pair(560, 560));
}

void four_losses() {
    EXPECT(sweep(Stripe(standard), 4) == std::pair(1680, 1820));
}

void local_repair() {
    const Stripe stripe(standard);
    for (int lost = 0; lost < 16; ++lost) {
        EXPECT(stripe.recover({lost}, {lost}) == 7);
        for (const auto &[id, chunk] : stripe.ask({lost}, {lost}))
            EXPECT(id / 8 == lost / 8);
        EXPECT(stripe.recover({lost}, {}) == 1);
    }
    EXPECT(stripe.recover({3}, {3, 8, 9, 10, 11, 12, 13, 14, 15}) == 7);
}

void costs() {
    const Stripe stripe(standard);
    std::map<int, int> cost;
    for (const int id : all_chunks(stripe.code, {0}))
        cost[id] = 1;
    Ids cheap, detour, none;
    EXPECT(stripe.code->minimum_to_decode_with_cost({0}, cost, &cheap) == 0);
    EXPECT(cheap == Ids{1, 2, 3, 4, 5, 6, 7});
    cost[7] = 1000;
    EXPECT(stripe.code->minimum_to_decode_with_cost({0}, cost, &detour) == 0 && !detour.count(7));
    EXPECT(stripe.recover({0}, all_chunks(stripe.code, detour)) > 7);
    EXPECT(stripe.code->minimum_to_decode_with_cost({0}, {{1, 1}}, &none) == -EIO);
    EXPECT(stripe.code->minimum_to_decode_with_cost({0}, {{1, -1}}, &none) == -EINVAL);
}

struct FrozenLayout {
    const char *profile;
    /// The chunk of each of the library's shards.
    std::vector<int> shards;
    /// The chunk of each piece of a stripe, if that is not the chunk of the same shard.
    std::vector<int> pieces = {};
};

// Pools on disk depend on these. If this test fails, the code is wrong, and not the table.
const FrozenLayout frozen_layouts[] = {
    {standard, {0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 12, 7, 13, 14, 15}},
    {first_release_profile, {8, 9, 0, 1, 2, 4, 10, 3, 5, 6, 7}},
    {"k=6 groups=3 global=2 chunk-order=original", {8, 9, 0, 1, 2, 4, 10, 3, 5, 6, 7}},
    {"k=6 groups=3 global=2", {8, 9, 0, 1, 2, 4, 10, 3, 5, 6, 7}, {0, 1, 2, 4, 8, 9}},
    {"k=6 groups=2 global=2 local=2", {0, 1, 2, 3, 6, 7, 4, 5, 8, 9, 10, 11}},
    {"k=4 m=2", {0, 1, 2, 3, 4, 5}},
    {"spec=tamo-barg:q=256,r=4,fibres=3,k=8", {0, 1, 2, 3, 5, 6, 7, 8, 4, 9, 10, 11, 12, 13, 14}},
    {"spec=rs:k=10,m=4,matrix=backblaze,groups=2",
     {0, 1, 2, 3, 4, 6, 7, 8, 9, 10, 12, 13, 14, 15, 5, 11}},
    {"spec=matrix:k=4,rows=01000100/00010001/01020408", {0, 3, 1, 4, 2, 5, 6}, {0, 1, 3, 4}},
    {"spec=matrix:k=4,rows=01010000/01020408/01030507,groups=0-1+4",
     {4, 5, 0, 1, 6, 2, 3},
     {0, 1, 4, 5}},
    {"k=12 groups=2 global=2 chunk-order=interleaved",
     {0, 2, 4, 6, 8, 10, 12, 1, 3, 5, 7, 9, 14, 11, 13, 15},
     {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12}},
    {"k=6 groups=3 global=2 chunk-order=interleaved",
     {2, 5, 0, 3, 6, 1, 8, 9, 4, 7, 10},
     {0, 1, 2, 3, 5, 6}},
    {"k=4 m=2 chunk-order=interleaved", {0, 1, 2, 3, 4, 5}},
    {"spec=rs:k=10,m=4,matrix=backblaze,groups=2 chunk-order=interleaved",
     {0, 3, 6, 8, 11, 1, 4, 7, 9, 12, 2, 5, 10, 13, 14, 15},
     {0, 1, 3, 4, 6, 7, 8, 9, 11, 12}},
};

void frozen_mapping() {
    for (const FrozenLayout &frozen : frozen_layouts) {
        const Stripe stripe(frozen.profile);
        const int k = stripe.code->get_data_chunk_count();
        std::vector<int> mapping = frozen.shards;
        std::copy(frozen.pieces.begin(), frozen.pieces.end(), mapping.begin());
        std::string joined;
        for (int piece = 0; piece < k; ++piece)
            joined += stripe.chunks.at(mapping[piece]).to_str();
        EXPECT(joined == stripe.data.to_str());

        // Ceph 20 is shown an ascending mapping, wherever the pieces are.
        if (CEPH_MAJOR >= 20)
            std::sort(mapping.begin(), mapping.begin() + k);
        EXPECT(stripe.code->get_chunk_mapping().size() == mapping.size());
        for (std::size_t i = 0; i < mapping.size(); ++i)
            EXPECT(chunk_of(stripe.code, i) == mapping[i]);

        // Each chunk is the library's shard, whose bytes the spec fixes.
        clrc_code *code = nullptr;
        EXPECT(clrc_code_new(stripe.code->get_profile().at("spec").c_str(), &code) == CLRC_OK);
        Chunks chunks = stripe.chunks;
        std::vector<const std::uint8_t *> shards;
        for (const int id : frozen.shards)
            shards.push_back(reinterpret_cast<const std::uint8_t *>(chunks[id].c_str()));
        bool sound = false;
        EXPECT(clrc_verify(code, shards.data(), shards.size(), stripe.len, &sound) == CLRC_OK);
        clrc_code_free(code);
        EXPECT(sound);
    }
}

void other_codes() {
    std::mt19937 random(2);
    for (const char *profile :
         {first_release_profile, "k=12 m=4", "spec=12+2+2", "spec=8+3",
          "spec=rs:k=8,m=3,matrix=jerasure", "spec=rs:k=11,m=4,matrix=zfec,groups=3",
          "spec=rs:k=22,m=4,matrix=power", "spec=matrix:k=2,rows=0101/0102",
          "spec=lrc:k=12,groups=2,global=2,points=additive", "k=7 groups=3 global=4",
          "k=12 groups=2 global=2 local=2", "k=118 groups=4 global=5",
          "spec=curve:q=64,A=y^3,B=x^8+x,fibres=2,k=12", "spec=hermitian:q=16,k=10,availability=2",
          "spec=tamo-barg:q=65536,r=4,fibres=4,k=10"}) {
        const Stripe stripe(profile);
        const unsigned n = stripe.code->get_chunk_count();
        const unsigned k = stripe.code->get_data_chunk_count();
        const auto &stored = stripe.code->get_profile();
        const unsigned unit = stored.count("stripe_unit") ? stoi(stored.at("stripe_unit")) : 4096;
        EXPECT(unit % 4096 == 0 && stripe.code->get_chunk_size(k * unit) == unit);
        EXPECT(open_code(stored)->get_profile() == stored);
        for (Ids lost; lost.size() <= n - k;) {
            lost.insert(random() % n);
            const bool whole = stripe.survives(lost);
            EXPECT((whole || lost.size() > 1) && (!whole || lost.size() <= n - k));
        }
    }
}

/// How many patterns of `losses` chunks the plugin reports as unrecoverable. The rest decode.
int fatal_patterns(const std::string &profile, std::size_t losses) {
    const Stripe stripe(profile);
    int fatal = 0;
    for (const Ids &lost : subsets(stripe.code->get_chunk_count(), losses))
        fatal += !stripe.survives(lost);
    return fatal;
}

void foreign_matrices() {
    EXPECT(fatal_patterns("spec=rs:k=6,m=5", 5) == 0);
    EXPECT(fatal_patterns("spec=rs:k=6,m=5,matrix=power", 5) > 0);
    // No parity depends on the last data chunk, and the last parity is always zero.
    EXPECT(fatal_patterns("spec=matrix:k=3,rows=010100/010200/000000", 1) == 1);

    // The last four chunks are in no local group.
    const Stripe grouped("spec=rs:k=10,m=4,matrix=backblaze,groups=2");
    for (int id = 0; id < 16; ++id) {
        const std::size_t reads = grouped.recover({id}, {id});
        EXPECT(id < 12 ? reads == 5 : reads > 5 && reads <= 10);
    }

    const Stripe longest("spec=" + matrix_spec(63, 64));
    EXPECT(longest.survives({0, 1, 62, 126}));
    EXPECT(open_code(longest.code->get_profile())->get_profile() == longest.code->get_profile());
}

void awkward_buffers() {
    Stripe stripe(standard);
    for (const unsigned piece : {1u, 77u, 100000u}) {
        const Chunks chunks = encode(stripe.code, scatter(stripe.data, piece));
        for (auto &[id, chunk] : stripe.chunks) {
            EXPECT(chunks.at(id).contents_equal(chunk));
            chunk = scatter(chunk, piece);
        }
        EXPECT(stripe.survives({0, 1, 15}));
    }
    for (const unsigned size : {0u, 1u, 11u, 13u, 49153u}) {
        const bufferlist data = random_bytes(size, size);
        Chunks chunks = encode(stripe.code, data);
        chunks.erase(0);
        bufferlist read;
        EXPECT(stripe.code->decode_concat(chunks, &read) == 0 && read.length() >= size);
        EXPECT(read.to_str() == data.to_str() + std::string(read.length() - size, '\0'));
    }
    Chunks some;
    EXPECT(stripe.code->encode({2, 15}, stripe.data, &some) == 0 && some.size() == 2);
    EXPECT(some.at(15).contents_equal(stripe.chunks.at(15)));
}

void no_copies() {
    Stripe stripe(standard);
    EXPECT(stripe.chunks.at(8).c_str() == stripe.data.c_str() + 7 * stripe.len);
    bufferlist read;
    EXPECT(stripe.code->decode_concat(stripe.ask(data_chunks(stripe.code), {5}), &read) == 0);
    EXPECT(read.front().c_str() == stripe.data.c_str());
}

void in_place() {
    const Stripe stripe(standard);
    Chunks chunks = stripe.chunks, have = stripe.chunks;
    for (const int id : all_chunks(stripe.code, data_chunks(stripe.code)))
        chunks[id] = random_bytes(stripe.len, id);
    EXPECT(stripe.code->encode_chunks(all_chunks(stripe.code), &chunks) == 0);
    for (const int id : {1, 2, 9}) {
        chunks[id] = random_bytes(stripe.len, id);
        have.erase(id);
    }
    EXPECT(stripe.code->decode_chunks({0, 1, 2, 9}, have, &chunks) == 0);
    for (const auto &[id, chunk] : stripe.chunks)
        EXPECT(chunks.at(id).contents_equal(chunk));
}

void bad_calls() {
    const Stripe stripe(standard);
    const Code &code = stripe.code;
    Reads reads;
    Chunks out, uneven = stripe.ask({0}, {0});
    bufferlist read;
    for (const int id : {-1, 16, 1000}) {
        EXPECT(code->minimum_to_decode({id}, all_chunks(code), &reads) == -EINVAL);
        EXPECT(code->decode({id}, stripe.chunks, &out, stripe.len) == -EINVAL);
        EXPECT(code->encode({id}, stripe.data, &out) == -EINVAL);
    }
    EXPECT(code->minimum_to_decode({0}, {}, &reads) == -EIO);
    EXPECT(code->decode_concat({}, &read) == -EIO);
    EXPECT(code->decode_concat(uneven, &read) == -EIO);
    EXPECT(code->decode_chunks({0}, uneven, &out) == -EINVAL);
    EXPECT(code->encode_chunks(Ids{}, &uneven) == -EINVAL);
    uneven[3].append("x");
    EXPECT(code->decode({0}, uneven, &out, stripe.len) == -EINVAL);
    EXPECT(reads.empty() && out.empty() && read.length() == 0);
}

// Together these go through more patterns than the shared cache of plans holds.
void threads() {
    std::vector<std::future<std::pair<int, int>>> sweeps;
    for (const int losses : {3, 4, 4, 5})
        sweeps.push_back(std::async(std::launch::async, sweep, Stripe(standard), losses));
    for (auto &counts : sweeps)
        counts.get();
}

} // namespace

void run_guest() {
    std::vector<Test> tests = {
        {three_losses, "560 of 560 three-loss patterns decode from the chunks asked for"},
        {four_losses, "1680 of 1820 four-loss patterns do, and 140 are reported unrecoverable"},
        {local_repair, "each chunk is repaired from the 7 others of its group"},
        {costs, "a plan avoids a costly chunk"},
        {frozen_mapping, "the chunk mapping is the stored format"},
        {other_codes, "other families, fields and widths decode"},
        {foreign_matrices, "a matrix that is not MDS promises only the patterns that it decodes"},
        {awkward_buffers, "buffers may be short, unaligned or in fragments"},
        {no_copies, "data chunks are passed on without a copy"},
        {in_place, "encode_chunks and decode_chunks fill the caller's buffers"},
        {bad_calls, "bad calls return an error and no output"},
        {threads, "threads share a code while its cache of plans turns over"},
    };
    for (const auto &more : {profile_tests(), range_tests(), optimization_tests()})
        tests.insert(tests.end(), more.begin(), more.end());
    for (const auto &[test, claim] : tests) {
        try {
            test();
        } catch (const std::exception &error) {
            throw std::runtime_error(claim + std::string(": ") + error.what());
        }
        std::cout << "ok   " << claim << std::endl;
    }
}

} // namespace curvelrc_ceph
