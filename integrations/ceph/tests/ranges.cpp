// Reads of parts of a stripe. The trial makes them on a cluster for a few codes. Here a model of
// Ceph 20's read makes them for many more.

#include <algorithm>

#include "stripe.hpp"

namespace curvelrc_ceph {
namespace {

/// `lrc:` codes of up to 21 chunks, with equal and unequal groups.
std::vector<std::string> shapes() {
    std::vector<std::string> profiles;
    for (int k = 4; k <= 10; ++k)
        for (int groups = 2; groups <= 4; ++groups)
            for (const char *parities : {"global=1", "global=2", "global=3 local=2"})
                profiles.push_back("k=" + std::to_string(k) + " groups=" + std::to_string(groups) +
                                   " " + parities);
    return profiles;
}

/// The chunk that holds each piece, found by its bytes.
std::vector<int> true_chunks(const Stripe &stripe) {
    const std::string data = stripe.data.to_str();
    std::vector<int> chunks;
    for (std::size_t start = 0; start < data.size(); start += stripe.len) {
        const auto holds_piece = [&](const auto &chunk) {
            return chunk.second.to_str() == data.substr(start, stripe.len);
        };
        const auto found = std::find_if(stripe.chunks.begin(), stripe.chunks.end(), holds_piece);
        EXPECT(found != stripe.chunks.end());
        chunks.push_back(found->first);
    }
    return chunks;
}

bool ascends(const Stripe &stripe) {
    const std::vector<int> chunks = true_chunks(stripe);
    return std::is_sorted(chunks.begin(), chunks.end());
}

void new_profiles_ascend() {
    int disordered = 0;
    for (const std::string &shape : shapes()) {
        EXPECT(ascends(Stripe(shape)) && ascends(Stripe(shape + " chunk-order=interleaved")));
        disordered += !ascends(Stripe(shape + " chunk-order=original"));
    }
    EXPECT(disordered > 20);
}

#if CEPH_MAJOR >= 20

/// How many pieces Ceph 20 drops before the range, if `mapping` gives each piece's chunk. It goes
/// up the wanted chunks, and stops at the first that does not lie before the range's start.
std::size_t pieces_dropped(const std::vector<int> &mapping, const Ids &want, int start) {
    const auto before = mapping.begin() + start;
    const auto is_before = [&](int id) { return std::find(mapping.begin(), before, id) != before; };
    return std::distance(want.begin(), std::find_if_not(want.begin(), want.end(), is_before));
}

/// Reads `count` pieces from piece `start` on, of an object that repeats the stripe.
void read_range(const Stripe &stripe, int start, int count, const Ids &lost) {
    const int k = stripe.code->get_data_chunk_count();
    std::vector<int> mapping;
    for (int piece = 0; piece < k; ++piece)
        mapping.push_back(chunk_of(stripe.code, piece));
    Ids want;
    for (int piece = start; piece < start + count; ++piece)
        want.insert(mapping[piece % k]);

    bufferlist pieces;
    EXPECT(stripe.code->decode_concat(want, stripe.ask(want, lost), &pieces) == 0);
    EXPECT(pieces.length() == want.size() * stripe.len);
    const std::string read = pieces.to_str() + pieces.to_str();
    const std::string object = stripe.data.to_str() + stripe.data.to_str();
    EXPECT(read.substr(pieces_dropped(mapping, want, start) * stripe.len, count * stripe.len) ==
           object.substr(start * stripe.len, count * stripe.len));
}

void every_range() {
    for (const std::string &shape : shapes()) {
        for (const char *order :
             {" chunk-order=ascending", " chunk-order=interleaved", " chunk-order=original"}) {
            const Stripe stripe(shape + order);
            const int k = stripe.code->get_data_chunk_count();
            const int n = stripe.code->get_chunk_count();
            for (int start = 0; start < k; ++start)
                for (int count = 1; start + count <= 2 * k; ++count)
                    for (const Ids &lost : {Ids{}, Ids{count % n, (start + 1) % n}})
                        read_range(stripe, start, count, lost);
        }
    }
}

// This is why the plugin has aliases, and shows that the model above can fail.
void true_mapping_would_mislead() {
    const Stripe stripe(first_release_profile);
    EXPECT(pieces_dropped(true_chunks(stripe), data_chunks(stripe.code), 1) == 0);
}

void cost_of_aliases() {
    for (const std::string &shape : shapes()) {
        const Stripe ascending(shape), original(shape + " chunk-order=original");
        for (const int id : all_chunks(original.code)) {
            const std::size_t local = ascending.recover({id}, {id});
            const std::size_t reads = original.recover({id}, {id});
            EXPECT(local > 0 && reads > 0 && reads <= local + 1);
            EXPECT(original.ask({id}, {}).size() <= 2);
        }
    }
}

#endif

} // namespace

std::vector<Test> range_tests() {
    return {
        {new_profiles_ascend, "new profiles of 63 shapes have their data in ascending chunks"},
#if CEPH_MAJOR >= 20
            {every_range,
             "a model of Ceph 20 reads every range right, in each order, also degraded"},
            {true_mapping_would_mislead,
             "it would not if it saw the original order's true mapping"},
            {cost_of_aliases, "the original order costs at most one more read for a chunk"},
#endif
    };
}

} // namespace curvelrc_ceph
