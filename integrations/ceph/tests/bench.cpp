// Rates through Ceph's plugin interface, beside the stock plugins, at 12 data chunks of 16.
//
// A pass makes the calls that an OSD makes for an object, one for each stripe, and frees what they
// return. The plugins take turns, so that a change in the machine's pace meets them all.

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <functional>

#include <curvelrc.h>

#include "guest.hpp"

namespace curvelrc_ceph {
namespace {

constexpr unsigned k = 12;
constexpr unsigned object_size = 3 << 20;
constexpr int rounds = 21;
constexpr std::chrono::milliseconds turn(20);

using Pass = std::function<void()>;

/// Checks the plugin's answers, and returns the pass to time.
using Prepare = Pass (*)(const Code &, const std::vector<bufferlist> &stripes, const Ids &lost);

struct Workload {
    const char *name;
    Prepare prepare;
    /// The same work by the calls of Ceph 20's optimised path. Null on earlier releases.
    Prepare prepare_optimized;
    Ids lost_shards;
    /// The bytes that a pass is credited with.
    unsigned bytes;
};

ceph::bufferptr aligned_copy(const bufferlist &chunk) {
    ceph::bufferptr copy = ceph::buffer::create_page_aligned(chunk.length());
    chunk.begin().copy(chunk.length(), copy.c_str());
    return copy;
}

/// For each stripe, the chunks that the plugin asks for.
std::vector<Chunks> fetch_all(const Code &code, const std::vector<bufferlist> &stripes,
                              const Ids &want, const Ids &lost) {
    Reads reads;
    EXPECT(code->minimum_to_decode(want, all_chunks(code, lost), &reads) == 0);
    std::vector<Chunks> fetched;
    for (const bufferlist &stripe : stripes) {
        fetched.push_back(fetch(encode(code, stripe), reads));
        // Each arrives in a buffer of its own, aligned, so that no plugin has to copy it.
        for (auto &[id, chunk] : fetched.back()) {
            const ceph::bufferptr copy = aligned_copy(chunk);
            chunk.clear();
            chunk.append(copy);
        }
    }
    return fetched;
}

Pass encoding(const Code &code, const std::vector<bufferlist> &stripes, const Ids &) {
    return [code, stripes, want = all_chunks(code)] {
        for (const bufferlist &stripe : stripes) {
            Chunks chunks;
            EXPECT(code->encode(want, stripe, &chunks) == 0);
        }
    };
}

Pass reading(const Code &code, const std::vector<bufferlist> &stripes, const Ids &lost) {
    const std::vector<Chunks> fetched = fetch_all(code, stripes, data_chunks(code), lost);
    for (std::size_t i = 0; i < stripes.size(); ++i) {
        bufferlist stripe;
        EXPECT(code->decode_concat(fetched[i], &stripe) == 0 && stripe.contents_equal(stripes[i]));
    }
    return [code, fetched] {
        for (const Chunks &have : fetched) {
            bufferlist stripe;
            EXPECT(code->decode_concat(have, &stripe) == 0);
        }
    };
}

Pass recovering(const Code &code, const std::vector<bufferlist> &stripes, const Ids &lost) {
    const std::vector<Chunks> fetched = fetch_all(code, stripes, lost, lost);
    const int len = static_cast<int>(stripes[0].length() / k);
    for (std::size_t i = 0; i < stripes.size(); ++i) {
        Chunks out;
        EXPECT(code->decode(lost, fetched[i], &out, len) == 0);
        for (const int id : lost)
            EXPECT(out.at(id).contents_equal(encode(code, stripes[i]).at(id)));
    }
    return [code, fetched, lost, len] {
        for (const Chunks &have : fetched) {
            Chunks out;
            EXPECT(code->decode(lost, have, &out, len) == 0);
        }
    };
}

#if CEPH_MAJOR >= 20

// A pool with `allow_ec_optimizations` gives its plugin buffers to fill. These passes have all
// their buffers and maps ready, so they are timed without the allocations that the others include.

/// Times `call` on each stripe, with the chunks `sources` as input and `targets` as output.
template <class Call>
Pass filling(const Code &code, const std::vector<bufferlist> &stripes, const Ids &sources,
             const Ids &targets, Call call) {
    struct Buffers {
        explicit Buffers(int n) : in(n), out(n) {}
        FlatMap<ceph::bufferptr> in, out;
    };
    std::vector<std::shared_ptr<Buffers>> all;
    for (const bufferlist &stripe : stripes) {
        const Chunks chunks = encode(code, stripe);
        Buffers &buffers = *all.emplace_back(std::make_shared<Buffers>(code->get_chunk_count()));
        for (const int id : sources)
            buffers.in[id] = aligned_copy(chunks.at(id));
        for (const int id : targets)
            buffers.out[id] = aligned_copy(random_bytes(stripe.length() / k, id));
        EXPECT(call(buffers.in, buffers.out) == 0);
        for (const auto &[id, chunk] : to_chunks(buffers.out))
            EXPECT(chunk.contents_equal(chunks.at(id)));
    }
    return [all, call] {
        for (const auto &buffers : all)
            EXPECT(call(buffers->in, buffers->out) == 0);
    };
}

Pass optimized_encoding(const Code &code, const std::vector<bufferlist> &stripes, const Ids &) {
    const Ids data = data_chunks(code);
    return filling(code, stripes, data, all_chunks(code, data),
                   [code](auto &in, auto &out) { return code->encode_chunks(in, out); });
}

Pass optimized_decoding(const Code &code, const std::vector<bufferlist> &stripes, const Ids &lost) {
    const FlatIds want = to_flat(lost);
    FlatIds reads;
    EXPECT(code->minimum_to_decode(want, to_flat(all_chunks(code, lost)), reads, nullptr) == 0);
    return filling(code, stripes, to_ids(reads), lost, [code, want](auto &in, auto &out) {
        return code->decode_chunks(want, in, out);
    });
}

#else

constexpr Prepare optimized_encoding = nullptr, optimized_decoding = nullptr;

#endif

double passes_per_second(const Pass &pass) {
    using Clock = std::chrono::steady_clock;
    pass();
    const auto start = Clock::now();
    int count = 0;
    for (; Clock::now() - start < turn; ++count)
        pass();
    return count / std::chrono::duration<double>(Clock::now() - start).count();
}

/// Prints a row of median rates. Returns the first code's over the best of the others, by the same
/// calls. The second code is `isa`, which also runs by the optimised path's calls if there are any.
double race(const std::vector<Code> &codes, const Workload &workload, unsigned unit) {
    const bufferlist object = random_bytes(object_size, unit);
    std::vector<bufferlist> stripes(object_size / (k * unit));
    for (std::size_t i = 0; i < stripes.size(); ++i)
        stripes[i].substr_of(object, i * k * unit, k * unit);

    std::vector<Pass> passes;
    for (const Code &code : codes) {
        Ids lost;
        for (const int shard : workload.lost_shards)
            lost.insert(chunk_of(code, shard));
        passes.push_back(workload.prepare(code, stripes, lost));
    }
    if (workload.prepare_optimized)
        passes.push_back(workload.prepare_optimized(codes[1], stripes, workload.lost_shards));
    std::vector<std::vector<double>> samples(passes.size());
    for (int round = 0; round < rounds; ++round)
        for (std::size_t i = 0; i < passes.size(); ++i)
            samples[i].push_back(passes_per_second(passes[i]));

    std::printf("| %2u KiB | %-19s |", unit >> 10, workload.name);
    std::vector<double> rates;
    for (auto &sample : samples) {
        std::sort(sample.begin(), sample.end());
        rates.push_back(sample[rounds / 2] * workload.bytes / 1e9);
        std::printf(" %10.2f |", rates.back());
    }
    const double lead =
        rates[0] / *std::max_element(rates.begin() + 1, rates.begin() + codes.size());
    std::printf(" %5.2f |\n", lead);
    std::fflush(stdout);
    return lead;
}

} // namespace

void run_guest() {
    // The layers that k=12 m=2 l=7 stands for, on ISA-L. Ceph 16 and 18 default to jerasure.
    Profile lrc_on_isa = parse_profile("plugin=lrc mapping=DDDDDD__DDDDDD__");
    lrc_on_isa["layers"] = R"([["DDDDDDc_DDDDDDc_", "plugin=isa"],
                               ["DDDDDDDc________", "plugin=isa"],
                               ["________DDDDDDDc", "plugin=isa"]])";
    const std::vector<Code> codes = {
        open_code(parse_profile("plugin=curvelrc k=12 groups=2 global=2")),
        open_code(parse_profile("plugin=isa k=12 m=4")),
        open_code(parse_profile("plugin=lrc k=12 m=2 l=7")),
        open_code(lrc_on_isa),
    };
    // The three losses are a pattern that the stock lrc decodes too.
    const Workload workloads[] = {
        {"Encode", encoding, optimized_encoding, {}, object_size},
        {"Read, 1 chunk lost", reading, optimized_decoding, {1}, object_size},
        {"Read, 3 chunks lost", reading, optimized_decoding, {1, 2, 11}, object_size},
        {"Recover 1 chunk", recovering, optimized_decoding, {1}, object_size / k},
    };

    std::printf("Ceph %s, best back end %s. One thread, GB/s of data (of the chunk, for recovery),"
                "\nmedians of %d turns. Lead is curvelrc over the best of the next three.\n\n",
                CEPH_VERSION, clrc_backend_name(0), rounds);
    const bool has_optimized_path = CEPH_MAJOR >= 20;
    std::printf(
        "| Chunk  | Call                |   curvelrc |        isa |        lrc | lrc on isa "
        "|%s  Lead |\n|---|---|---|---|---|---|---|%s\n",
        has_optimized_path ? " isa, optim |" : "", has_optimized_path ? "---|" : "");
    bool ahead_in_every_row = true;
    for (const unsigned unit : {4u << 10, 64u << 10})
        for (const Workload &workload : workloads)
            ahead_in_every_row &= race(codes, workload, unit) > 1;
    EXPECT(ahead_in_every_row);
}

} // namespace curvelrc_ceph
