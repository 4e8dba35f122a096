// Ceph 20's flat containers of chunks, and their conversion to the standard ones.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "types.hpp"

struct shard_id_t {
    explicit shard_id_t(int number) : id(static_cast<std::int8_t>(number)) {}
    explicit operator int() const { return id; }

    std::int8_t id;
};

/// A set of small numbers, as one bit for each.
template <std::size_t Bits, class Key> class bitset_set {
public:
    /// Ceph's loops over the set end at one of these.
    struct const_iterator {
        const bitset_set *set;
        Key pos;
    };

    bitset_set() = default;
    bitset_set(const bitset_set &other) : words(other.words) {}

    void insert(int key) { words[key / 64] |= std::uint64_t{1} << key % 64; }
    bool contains(int key) const { return words[key / 64] >> key % 64 & 1; }

    std::array<std::uint64_t, Bits / 64> words = {};
    const const_iterator _end{this, Key(Bits)};
};

/// A map from small numbers, as one slot for each. Whoever makes it fixes the count of slots.
template <class Key, class Value, class Index = std::int8_t> class mini_flat_map {
public:
    /// Ceph's loops over the map end at one of these.
    template <bool is_const> struct _iterator {
        const mini_flat_map *map;
        std::optional<std::pair<const Key &, Value &>> value;
        Key key;
    };

    explicit mini_flat_map(int slots)
        : data(slots), _end{this, {}, Key(slots)}, _const_end{this, {}, Key(slots)} {}
    mini_flat_map(const mini_flat_map &) = delete;

    /// Adds the entry if it is missing. Throws if the map has no such slot.
    Value &operator[](int key) {
        std::optional<Value> &slot = data.at(key);
        if (!slot) {
            slot.emplace();
            ++_size;
        }
        return *slot;
    }

    std::vector<std::optional<Value>> data;
    const _iterator<false> _end;
    const _iterator<true> _const_end;
    std::size_t _size = 0;
};

namespace curvelrc_ceph {

constexpr int flat_bits = 128;
using FlatIds = bitset_set<flat_bits, shard_id_t>;
template <class Value> using FlatMap = mini_flat_map<shard_id_t, Value>;

inline Ids to_ids(const FlatIds &flat) {
    Ids ids;
    for (int id = 0; id < flat_bits; ++id)
        if (flat.contains(id))
            ids.insert(id);
    return ids;
}

inline FlatIds to_flat(const Ids &ids) {
    FlatIds flat;
    for (const int id : ids)
        flat.insert(id);
    return flat;
}

template <class Value> std::map<int, Value> to_map(const FlatMap<Value> &flat) {
    std::map<int, Value> map;
    for (std::size_t id = 0; id < flat.data.size(); ++id)
        if (flat.data[id])
            map.emplace(id, *flat.data[id]);
    return map;
}

/// The chunks share their memory with `flat`, so to write to one is to write to the other.
inline Chunks to_chunks(const FlatMap<ceph::bufferptr> &flat) {
    Chunks chunks;
    for (const auto &[id, buffer] : to_map(flat))
        chunks[id].append(buffer);
    return chunks;
}

template <class Value> void copy_to(FlatMap<Value> &flat, const std::map<int, Value> &map) {
    for (const auto &[id, value] : map)
        flat[id] = value;
}

} // namespace curvelrc_ceph
