// The binary interface between Ceph and an erasure-code plugin.
//
// No package carries Ceph's plugin headers, so the little that a plugin needs is declared here.
// Names, the order of virtual methods and the layout of members must match the host's. Before
// admitting another major version, compare them with the vtable of that version's libec_isa.so,
// and run the trial.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <ostream>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <rados/buffer.h>

#if CEPH_MAJOR != 16 && CEPH_MAJOR != 18
#error "The curvelrc plugin is tested with Ceph 16 and 18 only, and other versions differ in ABI."
#endif

namespace curvelrc_ceph {

using Profile = std::map<std::string, std::string>;
/// Chunk numbers, which are positions in a placement group's list of OSDs.
using Ids = std::set<int>;
using Chunks = std::map<int, ceph::bufferlist>;
/// For each chunk to read, which runs of its sub-chunks, as (first, count).
using Reads = std::map<int, std::vector<std::pair<int, int>>>;

} // namespace curvelrc_ceph

class CrushWrapper {
public:
    /// Returns the number of the new rule, or a negative errno.
    int add_simple_rule(std::string name, std::string root, std::string failure_domain,
                        std::string device_class, std::string mode, int pool_type,
                        std::ostream *errors);

#if CEPH_MAJOR == 16
    // In Ceph 16 a rule states the pool sizes that it serves, up to 20 for a simple rule. The
    // method that raises the limit is inline, so a plugin has to know the way to the field.
    struct Rule {
        std::uint32_t steps;
        std::uint8_t number, pool_type, min_size, max_size;
    };
    struct Map {
        void *buckets;
        Rule **rules;
    };
    std::map<int, int> name_tables[8];
    Map *map;
#endif
};

namespace ceph {

/// Methods that return int give 0 or a negative errno.
class ErasureCodeInterface {
public:
    using Profile = curvelrc_ceph::Profile;
    using Ids = curvelrc_ceph::Ids;
    using Chunks = curvelrc_ceph::Chunks;
    using Reads = curvelrc_ceph::Reads;

    virtual ~ErasureCodeInterface() = default;
    virtual int init(Profile &profile, std::ostream *errors) = 0;
    virtual const Profile &get_profile() const = 0;
    virtual int create_rule(const std::string &name, CrushWrapper &crush,
                            std::ostream *errors) const = 0;
    virtual unsigned get_chunk_count() const = 0;
    virtual unsigned get_data_chunk_count() const = 0;
    virtual unsigned get_coding_chunk_count() const = 0;
    virtual int get_sub_chunk_count() = 0;
    virtual unsigned get_chunk_size(unsigned stripe_size) const = 0;
    virtual int minimum_to_decode(const Ids &want, const Ids &have, Reads *reads) = 0;
    virtual int minimum_to_decode_with_cost(const Ids &want, const std::map<int, int> &costs,
                                            Ids *reads) = 0;
    virtual int encode(const Ids &want, const bufferlist &stripe, Chunks *out) = 0;
    virtual int encode_chunks(const Ids &want, Chunks *chunks) = 0;
    virtual int decode(const Ids &want, const Chunks &have, Chunks *out, int chunk_size) = 0;
    virtual int decode_chunks(const Ids &want, const Chunks &have, Chunks *out) = 0;
    virtual const std::vector<int> &get_chunk_mapping() const = 0;
    virtual int decode_concat(const Chunks &have, bufferlist *stripe) = 0;
};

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
