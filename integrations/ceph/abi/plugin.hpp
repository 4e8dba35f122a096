// The binary interface between Ceph and an erasure-code plugin.
//
// No package carries Ceph's plugin headers, so the little that a plugin needs is declared in this
// folder and in releases/. Names, the order of virtual methods and the layout of members must match
// the host's. `make ceph-abi` compares them with the debug information of Ceph's own build.
#pragma once

#include <memory>

#if CEPH_MAJOR == 16 || CEPH_MAJOR == 18
#include "interface16.hpp"
#elif CEPH_MAJOR == 20
#include "interface20.hpp"
#else
#error                                                                                             \
    "The curvelrc plugin is tested with Ceph 16, 18 and 20 only, and other versions differ in ABI."
#endif

namespace ceph {

class ErasureCodePlugin {
public:
    void *library = nullptr;

    virtual ~ErasureCodePlugin() = default;
    virtual int factory(const std::string &directory, curvelrc_ceph::Profile &profile,
                        std::shared_ptr<ErasureCodeInterface> *out, std::ostream *errors) = 0;
};

class ErasureCodePluginRegistry {
public:
    static ErasureCodePluginRegistry singleton;

    /// Takes ownership of the plugin if it succeeds.
    int add(const std::string &name, ErasureCodePlugin *plugin);
    int factory(const std::string &name, const std::string &directory,
                curvelrc_ceph::Profile &profile, std::shared_ptr<ErasureCodeInterface> *out,
                std::ostream *errors);
};

} // namespace ceph
