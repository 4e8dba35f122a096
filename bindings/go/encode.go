package curvelrc

// #include "call.h"
import "C"

import "unsafe"

// Encode computes the parity shards of a stripe from its data shards. It allocates nothing.
func (c *Code) Encode(shards [][]byte) error {
	return c.bare(c.encode(&C.request{operation: C.ENCODE}, shards))
}

// EncodeWith is [Code.Encode] with options, such as a CRC for each shard.
func (c *Code) EncodeWith(shards [][]byte, options RunOptions) error {
	if err := c.checkParity(); err != nil {
		return err
	}
	r := C.request{operation: C.ENCODE_WITH}
	if err := options.addTo(&r); err != nil {
		return err
	}
	return c.encode(&r, shards)
}

func (c *Code) encode(r *C.request, shards [][]byte) error {
	size, err := c.stripeSize(shards)
	if err != nil {
		return err
	}
	if c.owner == nil {
		return checkSizes(shards, size, noGaps)
	}
	r.len = C.size_t(size)
	_, err = c.owner.call(r, shards[:c.k], shards[c.k:], noGaps)
	return err
}

// EncodeIdx adds the share of the data shard number idx to the parity shards. From zeroed parity,
// one call for each data shard, in any order, encodes a stripe as its shards arrive.
func (c *Code) EncodeIdx(dataShard []byte, idx int, parity [][]byte) error {
	return c.bare(c.encodeIdx(dataShard, idx, parity))
}

func (c *Code) encodeIdx(dataShard []byte, idx int, parity [][]byte) error {
	if err := c.checkMade(); err != nil {
		return err
	}
	if len(parity) != c.n-c.k {
		return refuseCount("parity", len(parity), c.n-c.k)
	}
	if c.owner == nil {
		return nil
	}
	if idx < 0 || idx >= c.k {
		return refuse(ErrInvShardNum, "data shard %d is out of range: this code has %d", idx, c.k)
	}
	size, err := someSize("parity", parity)
	if err != nil {
		return err
	}
	if err := checkSizes(parity, size, noGaps); err != nil {
		return err
	}
	if len(dataShard) != size {
		return refuse(ErrShardSize, "the data shard has %d bytes, and the parity shards %d", len(dataShard), size)
	}
	return c.update(idx, nil, dataShard, parity)
}

// Update brings the parity of a stripe up to date after some data shards changed.
//
// newDatashards has an entry for each data shard, which is nil if that one did not change. shards
// holds all the parity and the old bytes of the changed shards, and its other entries may be nil.
// Only the parity is written.
func (c *Code) Update(shards [][]byte, newDatashards [][]byte) error {
	if err := c.checkUpdate(shards, newDatashards); err != nil || c.owner == nil {
		return c.bare(err)
	}
	for index, changed := range newDatashards {
		if len(changed) == 0 {
			continue
		}
		if err := c.update(index, shards[index], changed, shards[c.k:]); err != nil {
			return err
		}
	}
	return nil
}

func (c *Code) update(index int, before, after []byte, parity [][]byte) error {
	r := C.request{operation: C.UPDATE, index: C.uint32_t(index), len: C.size_t(len(after))}
	_, err := c.owner.call(&r, [][]byte{before, after}, parity, withGaps)
	return err
}

// checkUpdate finds every fault before the first write. The library takes one changed shard at a
// time, so it would find a fault in the second only after it had applied the first.
func (c *Code) checkUpdate(shards, changes [][]byte) error {
	if err := c.checkMade(); err != nil {
		return err
	}
	if len(changes) != c.k {
		return refuseCount("newDatashards", len(changes), c.k)
	}
	size, err := c.stripeSize(shards)
	if err != nil {
		return err
	}
	if err := checkSizes(shards, size, withGaps); err != nil {
		return err
	}
	if _, err := someSize("newDatashards", changes); err != nil {
		return err
	}
	if err := checkSizes(changes, size, withGaps); err != nil {
		return err
	}
	for shard := c.k; shard < c.n; shard++ {
		if len(shards[shard]) == 0 {
			return refuseGap("parity shard %d is missing", shard)
		}
		if other := firstOverlap(shards[shard], shards[c.k:shard]); other >= 0 {
			return refuse(ErrInvalidInput, "parity shard %d overlaps shard %d", shard, c.k+other)
		}
	}
	for index, changed := range changes {
		if len(changed) == 0 {
			continue
		}
		if len(shards[index]) == 0 {
			return refuseGap("data shard %d has new bytes, but its old ones are missing", index)
		}
		other := max(firstOverlap(changed, shards[c.k:]), firstOverlap(shards[index], shards[c.k:]))
		if other >= 0 {
			return refuse(ErrInvalidInput, "parity shard %d overlaps data shard %d", c.k+other, index)
		}
	}
	return nil
}

// firstOverlap gives the place of the first of others that shares a byte with shard, or -1. None
// of them is empty.
func firstOverlap(shard []byte, others [][]byte) int {
	for place, other := range others {
		a, b := uintptr(unsafe.Pointer(&shard[0])), uintptr(unsafe.Pointer(&other[0]))
		if a < b+uintptr(len(other)) && b < a+uintptr(len(shard)) {
			return place
		}
	}
	return -1
}
