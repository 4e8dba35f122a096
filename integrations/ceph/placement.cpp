#include "placement.hpp"

#include <algorithm>

#include "error.hpp"

namespace curvelrc_ceph {
namespace {

int count_or_zero(const Profile &profile, const std::string &key) {
    return profile.count(key) ? std::stoi(profile.at(key)) : 0;
}

/// How many domains may fail, for sure. Ceph fills each with a run of chunks.
std::size_t tolerance(const Coder &coder, ChunkOrder order, int run) {
    std::vector<std::uint32_t> domain_of;
    for (const int chunk : chunks_of_shards(coder.code(), order))
        domain_of.push_back(chunk / run);
    std::size_t lower = 0, upper = 0;
    check(clrc_code_tolerance(coder.code(), domain_of.data(), domain_of.size(), &lower, &upper));
    return lower;
}

/// The longest run below this one whose loss some order survives.
std::string remedy(const Coder &coder, int run) {
    while (--run > 0)
        for (const ChunkOrder order : {ChunkOrder::ascending, ChunkOrder::interleaved})
            if (tolerance(coder, order, run) > 0)
                return "crush-osds-per-failure-domain=" + std::to_string(run) +
                       " crush-num-failure-domains=" +
                       std::to_string((coder.chunks() + run - 1) / run);
    return "a code that protects every chunk";
}

} // namespace

Placement::Placement(const Profile &profile)
    : root(profile.at("crush-root")), failure_domain(profile.at("crush-failure-domain")),
      device_class(profile.at("crush-device-class")),
      failure_domains(count_or_zero(profile, "crush-num-failure-domains")),
      osds_per_failure_domain(
          std::max(1, count_or_zero(profile, "crush-osds-per-failure-domain"))) {}

void Placement::check_room(int chunks) const {
    require(failure_domains > 0 || osds_per_failure_domain == 1,
            "crush-osds-per-failure-domain needs crush-num-failure-domains");
    const long long room = static_cast<long long>(failure_domains) * osds_per_failure_domain;
    if (failure_domains > 0 && room < chunks)
        refuse("crush-num-failure-domains times crush-osds-per-failure-domain is " +
               std::to_string(room) + ", and the code has " + std::to_string(chunks) + " chunks");
}

ChunkOrder Placement::best_order(const Coder &coder) const {
    const int run = osds_per_failure_domain;
    if (run == 1 || run > coder.chunks() - coder.data_chunks())
        return ChunkOrder::ascending;
    const std::size_t ascending = tolerance(coder, ChunkOrder::ascending, run);
    if (tolerance(coder, ChunkOrder::interleaved, run) > ascending)
        return ChunkOrder::interleaved;
    if (ascending == 0)
        refuse("with " + std::to_string(run) + " chunks in each " + abridged(failure_domain) +
               ", the loss of one loses data in any chunk order: " + remedy(coder, run) +
               " would survive it. To keep an existing profile, or to take the risk, add "
               "chunk-order=ascending");
    return ChunkOrder::ascending;
}

void Placement::check_no_counts() const {
    require(failure_domains == 0 && osds_per_failure_domain == 1,
            "a rule from crush-num-failure-domains or crush-osds-per-failure-domain needs Ceph 20");
}

} // namespace curvelrc_ceph
