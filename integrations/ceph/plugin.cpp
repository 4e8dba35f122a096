// The two functions by which Ceph loads the plugin.

#include "erasure_code.hpp"
#include "error.hpp"

namespace curvelrc_ceph {
namespace {

class Plugin final : public ceph::ErasureCodePlugin {
public:
    int factory(const std::string &, Profile &profile,
                std::shared_ptr<ceph::ErasureCodeInterface> *out, std::ostream *errors) override {
        const auto body = [&] {
            auto code = make_erasure_code();
            const int status = code->init(profile, errors);
            if (status == 0)
                *out = std::move(code);
            return status;
        };
        return guarded(body, errors);
    }
};

} // namespace
} // namespace curvelrc_ceph

/// Ceph loads a plugin only if this is its own version, to the letter.
extern "C" const char *__erasure_code_version() {
    return CEPH_VERSION;
}

extern "C" int __erasure_code_init(char *name, char *) {
    return curvelrc_ceph::guarded([&] {
        auto plugin = std::make_unique<curvelrc_ceph::Plugin>();
        const int status = ceph::ErasureCodePluginRegistry::singleton.add(name, plugin.get());
        if (status == 0)
            plugin.release();
        return status;
    });
}
