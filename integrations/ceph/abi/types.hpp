// The containers that every release of Ceph passes to a plugin.
#pragma once

#include <map>
#include <ostream>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <rados/buffer.h>

namespace curvelrc_ceph {

using Profile = std::map<std::string, std::string>;
/// Chunk numbers, which are positions in a placement group's list of OSDs.
using Ids = std::set<int>;
using Chunks = std::map<int, ceph::bufferlist>;
/// Which runs of a chunk's sub-chunks to read, as (first, count).
using Runs = std::vector<std::pair<int, int>>;
using Reads = std::map<int, Runs>;

} // namespace curvelrc_ceph

/// Each file of releases/ declares what its release has of this.
class CrushWrapper;
