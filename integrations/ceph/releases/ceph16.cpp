// What is particular to Ceph 16.

#include <cstdint>

#include "../erasure_code.hpp"
#include "../error.hpp"
#include "../placement.hpp"

// In Ceph 16 a rule states the pool sizes that it serves, up to 20 for a simple rule. The method
// that raises the limit is inline, so a plugin has to know the way to the field.
struct crush_rule_mask {
    std::uint8_t ruleset, type, min_size, max_size;
};

struct crush_rule {
    std::uint32_t len;
    crush_rule_mask mask;
};

struct crush_map {
    struct crush_bucket **buckets;
    crush_rule **rules;
};

class CrushWrapper {
public:
    /// Returns the number of the new rule, or a negative errno.
    int add_simple_rule(std::string name, std::string root, std::string failure_domain,
                        std::string device_class, std::string mode, int pool_type,
                        std::ostream *errors);

    std::map<int, int> unused_tables[8];
    crush_map *crush;
};

namespace curvelrc_ceph {
namespace {

class Ceph16 final : public ErasureCode {
public:
    const std::vector<int> &get_chunk_mapping() const override { return mapping(); }

    int create_rule(const std::string &name, CrushWrapper &map,
                    std::ostream *errors) const override {
        const auto body = [&] {
            const Placement place(get_profile());
            place.check_no_counts();
            const int rule =
                map.add_simple_rule(name, place.root, place.failure_domain, place.device_class,
                                    "indep", erasure_pool_type, errors);
            if (rule >= 0) {
                crush_rule_mask &sizes = map.crush->rules[rule]->mask;
                if (sizes.max_size < get_chunk_count())
                    sizes.max_size = get_chunk_count();
            }
            return rule;
        };
        return guarded(body, errors);
    }
};

} // namespace

std::shared_ptr<ErasureCode> make_erasure_code() {
    return std::make_shared<Ceph16>();
}

} // namespace curvelrc_ceph
