// What is particular to Ceph 18.

#include "../erasure_code.hpp"
#include "../error.hpp"
#include "../placement.hpp"

class CrushWrapper {
public:
    /// Returns the number of the new rule, or a negative errno.
    int add_simple_rule(std::string name, std::string root, std::string failure_domain,
                        std::string device_class, std::string mode, int pool_type,
                        std::ostream *errors);
};

namespace curvelrc_ceph {
namespace {

class Ceph18 final : public ErasureCode {
public:
    const std::vector<int> &get_chunk_mapping() const override { return mapping(); }

    int create_rule(const std::string &name, CrushWrapper &map,
                    std::ostream *errors) const override {
        const auto body = [&] {
            const Placement place(get_profile());
            place.check_no_counts();
            return map.add_simple_rule(name, place.root, place.failure_domain, place.device_class,
                                       "indep", erasure_pool_type, errors);
        };
        return guarded(body, errors);
    }
};

} // namespace

std::shared_ptr<ErasureCode> make_erasure_code() {
    return std::make_shared<Ceph18>();
}

} // namespace curvelrc_ceph
