// Tries the plugin through Ceph's interface, calling it as an OSD does.

#include <algorithm>
#include <bitset>
#include <cerrno>
#include <future>
#include <iostream>
#include <random>

#include <curvelrc.h>

#include "guest.hpp"

namespace curvelrc_ceph {
namespace {

const char *const standard = "k=12 groups=2 global=2";

Code open(const std::string &profile) {
    return open_code(parse_profile(profile));
}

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

/// An encoded stripe, from which chunks can be lost.
struct Stripe {
    explicit Stripe(const std::string &profile)
        : code(open(profile)), len(code->get_chunk_size(200 * code->get_data_chunk_count())),
          data(random_bytes(len * code->get_data_chunk_count(), 1)), chunks(encode(code, data)) {}

    /// The chunks that the plugin asks for, or none if it reports that `want` is unrecoverable.
    Chunks ask(const Ids &want, const Ids &lost) const {
        Reads reads, again;
        if (const int status = code->minimum_to_decode(want, all_chunks(code, lost), &reads)) {
            EXPECT(status == -EIO);
            return {};
        }
        Ids fetched;
        for (const auto &[id, runs] : reads) {
            EXPECT(!lost.count(id) && runs == Reads::mapped_type{{0, 1}});
            fetched.insert(id);
        }
        EXPECT(!fetched.empty() && code->minimum_to_decode(want, fetched, &again) == 0);
        return fetch(chunks, reads);
    }

    /// Gets `want` from only what the plugin asks for. Returns the count of reads, or 0.
    std::size_t recover(const Ids &want, const Ids &lost) const {
        const Chunks have = ask(want, lost);
        Chunks out;
        if (have.empty()) {
            Chunks survivors = chunks;
            for (const int id : lost)
                survivors.erase(id);
            EXPECT(code->decode(want, survivors, &out, len) == -EIO && out.empty());
            return 0;
        }
        EXPECT(code->decode(want, have, &out, len) == 0 && out.size() == want.size());
        for (const int id : want)
            EXPECT(out.at(id).contents_equal(chunks.at(id)));
        return have.size();
    }

    /// Peering, recovery and a client's read must agree on whether all is still there.
    bool survives(const Ids &lost) const {
        const bool whole = recover(all_chunks(code), lost) > 0;
        EXPECT((recover(lost, lost) > 0) == whole);
        const Chunks have = ask(data_chunks(code), lost);
        EXPECT(have.empty() != whole);
        bufferlist read;
        EXPECT(!whole || (code->decode_concat(have, &read) == 0 && read.contents_equal(data)));
        return whole;
    }

    Code code;
    unsigned len;
    bufferlist data;
    Chunks chunks;
};

/// Tries each pattern of `losses` of the 16 chunks. Returns how many decode, and of how many.
std::pair<int, int> sweep(const Stripe &stripe, std::size_t losses) {
    std::pair<int, int> counts;
    for (unsigned mask = 0; mask < 1 << 16; ++mask) {
        const std::bitset<16> bits(mask);
        if (bits.count() != losses)
            continue;
        Ids lost;
        for (int id = 0; id < 16; ++id)
            if (bits[id])
                lost.insert(id);
        // Each group makes up for one of its losses, and the global parities for two more.
        const std::size_t groups_hit = ((mask & 0xff) != 0) + ((mask >> 8) != 0);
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

// Pools on disk depend on these. If this test fails, the code is wrong, and not the table.
void frozen_mapping() {
    const std::pair<const char *, std::vector<int>> frozen[] = {
        {standard, {0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 12, 7, 13, 14, 15}},
        {"k=6 groups=3 global=2", {8, 9, 0, 1, 2, 4, 10, 3, 5, 6, 7}},
        {"k=6 groups=2 global=2 local=2", {0, 1, 2, 3, 6, 7, 4, 5, 8, 9, 10, 11}},
        {"k=4 m=2", {0, 1, 2, 3, 4, 5}},
        {"spec=tamo-barg:q=256,r=4,fibres=3,k=8",
         {0, 1, 2, 3, 5, 6, 7, 8, 4, 9, 10, 11, 12, 13, 14}},
    };
    for (const auto &[profile, mapping] : frozen) {
        const Stripe stripe(profile);
        EXPECT(stripe.code->get_chunk_mapping() == mapping);

        // Each chunk is the library's shard, whose bytes the spec fixes.
        clrc_code *code = nullptr;
        EXPECT(clrc_code_new(stripe.code->get_profile().at("spec").c_str(), &code) == CLRC_OK);
        Chunks chunks = stripe.chunks;
        std::vector<const std::uint8_t *> shards;
        std::string joined;
        for (const int id : mapping) {
            shards.push_back(reinterpret_cast<const std::uint8_t *>(chunks[id].c_str()));
            joined += chunks[id].to_str();
        }
        bool sound = false;
        EXPECT(clrc_verify(code, shards.data(), shards.size(), stripe.len, &sound) == CLRC_OK);
        clrc_code_free(code);
        EXPECT(sound && joined.substr(0, stripe.data.length()) == stripe.data.to_str());
    }
}

void other_codes() {
    std::mt19937 random(2);
    for (const char *profile :
         {"k=12 m=4", "k=7 groups=3 global=4", "k=12 groups=2 global=2 local=2",
          "k=118 groups=4 global=5", "spec=curve:q=64,A=y^3,B=x^8+x,fibres=2,k=12",
          "spec=hermitian:q=16,k=10,availability=2", "spec=tamo-barg:q=65536,r=4,fibres=4,k=10"}) {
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
    EXPECT(code->encode_chunks({}, &uneven) == -EINVAL);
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

void profiles() {
    const Profile stored =
        parse_profile("plugin=curvelrc spec=lrc:k=12,groups=2,global=2 k=12 m=4 crush-root=default "
                      "crush-failure-domain=host crush-device-class=");
    EXPECT(open("spec=LRC:global=2,k=12,groups=2")->get_profile() == stored);
    EXPECT(open(standard)->get_profile().at("spec") == stored.at("spec"));

    const std::pair<const char *, const char *> bad[] = {
        {"", "names no code"},
        {"k=12", "names no code"},
        {"k=12 groups=2", "global"},
        {"k=12 groups=2 globals=2", "unknown key 'globals'"},
        {"k=12 groups=2 global=", "not a whole number"},
        {"k=12,local=2 groups=2 global=2", "not a whole number"},
        {"k=99999999999999999999999 groups=2 global=2", "k"},
        {"k=12 groups=0 global=2", "groups"},
        {"k=12 groups=2 global=2 m=2", "4 parity chunks"},
        {"k=119 groups=4 global=5", "Ceph allows 127"},
        {"k=1 m=2", "replicated pool"},
        {"k=10 spec=rs:k=12,m=4", "12 data chunks"},
        {"k=12 groups=2 global=2 spec=rs:k=12,m=4", "contradicts"},
        {"spec=raptor:k=12", "raptor"},
        {"spec=hermitian:q=9,k=6", "cannot store bytes"},
        {"spec=hermitian:q=256,k=3000", "Ceph allows 127"},
    };
    for (const auto &[profile, cause] : bad) {
        std::string message = "it was accepted";
        try {
            open(profile);
        } catch (const std::invalid_argument &refusal) {
            message = refusal.what();
        }
        if (message.rfind("curvelrc: ", 0) != 0 || message.find(cause) == std::string::npos)
            throw std::runtime_error("the profile '" + std::string(profile) + "': " + message);
    }
}

} // namespace

void run_guest() {
    const std::pair<void (*)(), const char *> tests[] = {
        {three_losses, "560 of 560 three-loss patterns decode from the chunks asked for"},
        {four_losses, "1680 of 1820 four-loss patterns do, and 140 are reported unrecoverable"},
        {local_repair, "each chunk is repaired from the 7 others of its group"},
        {costs, "a plan avoids a costly chunk"},
        {frozen_mapping, "the chunk mapping is the stored format"},
        {other_codes, "other families, fields and widths decode"},
        {awkward_buffers, "buffers may be short, unaligned or in fragments"},
        {no_copies, "data chunks are passed on without a copy"},
        {in_place, "encode_chunks and decode_chunks fill the caller's buffers"},
        {bad_calls, "bad calls return an error and no output"},
        {threads, "threads share a code while its cache of plans turns over"},
        {profiles, "profiles are completed, or refused with the cause"},
    };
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
