#include "stripe.hpp"

#include <cerrno>
#include <iomanip>

namespace curvelrc_ceph {

Stripe::Stripe(const std::string &profile)
    : code(open(profile)), len(code->get_chunk_size(200 * code->get_data_chunk_count())),
      data(random_bytes(len * code->get_data_chunk_count(), 1)), chunks(encode(code, data)) {}

Chunks Stripe::ask(const Ids &want, const Ids &lost) const {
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

std::size_t Stripe::recover(const Ids &want, const Ids &lost) const {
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

bool Stripe::survives(const Ids &lost) const {
    const bool whole = recover(all_chunks(code), lost) > 0;
    EXPECT((recover(lost, lost) > 0) == whole);
    const Chunks have = ask(data_chunks(code), lost);
    EXPECT(have.empty() != whole);
    bufferlist read;
    EXPECT(!whole || (code->decode_concat(have, &read) == 0 && read.contents_equal(data)));
    return whole;
}

std::string matrix_spec(int k, int m) {
    std::ostringstream spec;
    spec << "matrix:k=" << k << ",rows=" << std::hex << std::setfill('0');
    for (int row = 0; row < m; ++row) {
        spec << (row > 0 ? "/" : "");
        for (const unsigned char entry : random_bytes(k, row).to_str())
            spec << std::setw(2) << static_cast<int>(entry);
    }
    return spec.str();
}

std::vector<Ids> subsets(int n, std::size_t size) {
    if (size == 0)
        return {Ids{}};
    std::vector<Ids> all;
    for (int highest = 0; highest < n; ++highest) {
        for (Ids subset : subsets(highest, size - 1)) {
            subset.insert(highest);
            all.push_back(std::move(subset));
        }
    }
    return all;
}

} // namespace curvelrc_ceph
