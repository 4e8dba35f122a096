#include "placement.hpp"

#include <algorithm>

#include "error.hpp"

namespace curvelrc_ceph {
namespace {

int count_or_zero(const Profile &profile, const std::string &key) {
    return profile.count(key) ? std::stoi(profile.at(key)) : 0;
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

void Placement::check_no_counts() const {
    require(failure_domains == 0 && osds_per_failure_domain == 1,
            "a rule from crush-num-failure-domains or crush-osds-per-failure-domain needs Ceph 20");
}

} // namespace curvelrc_ceph
