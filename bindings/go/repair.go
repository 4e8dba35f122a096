package curvelrc

// #include "call.h"
import "C"

// Reconstruct fills every missing shard of a stripe. One that is empty but has the capacity is
// filled in place, and the others are allocated. It takes the shards that are there on trust.
//
// If they do not determine the missing ones, it gives [ErrTooFewShards]. With local groups, that
// depends on which shards are there, and not only on how many.
func (c *Code) Reconstruct(shards [][]byte) error {
	return c.bare(c.reconstruct(shards, c.TotalShards(), nil))
}

// ReconstructData is [Code.Reconstruct] for the data shards alone.
func (c *Code) ReconstructData(shards [][]byte) error {
	return c.bare(c.reconstruct(shards, c.DataShards(), nil))
}

// ReconstructSome is [Code.Reconstruct] for the shards that required marks. That has an entry for
// each shard, or for each data shard. With local groups, fewer than k shards can be enough.
func (c *Code) ReconstructSome(shards [][]byte, required []bool) error {
	if len(required) != c.DataShards() && len(required) != c.TotalShards() {
		return refuse(ErrInvalidInput, "required has %d entries, and needs %d or %d",
			len(required), c.DataShards(), c.TotalShards())
	}
	return c.bare(c.reconstruct(shards, len(required), required))
}

// reconstruct fills the missing shards below limit that required marks, or all of those if it is nil.
func (c *Code) reconstruct(shards [][]byte, limit int, required []bool) error {
	size, err := c.stripeSize(shards)
	if err != nil {
		return err
	}
	if err := checkSizes(shards, size, withGaps); err != nil {
		return err
	}
	// With capacities that are constants, these two stay on the stack for the usual few losses.
	wanted, before := make([]uint32, 0, 8), make([][]byte, 0, 8)
	for index, shard := range shards[:limit] {
		if len(shard) == 0 && (required == nil || required[index]) {
			wanted, before = append(wanted, uint32(index)), append(before, shard)
		}
	}
	if len(wanted) == 0 {
		return nil
	}
	if c.owner == nil {
		return refuse(ErrTooFewShards, "shard %d is missing, and the code has no parity", wanted[0])
	}
	for _, index := range wanted {
		if cap(shards[index]) >= size {
			shards[index] = shards[index][:size]
		} else {
			shards[index] = allocate(size)
		}
	}
	r := C.request{
		operation: C.RECONSTRUCT,
		len:       C.size_t(size),
		numbers:   firstNumber(wanted),
		n_numbers: C.size_t(len(wanted)),
	}
	if _, err = c.owner.call(&r, shards, nil, withGaps); err != nil {
		// A shard that was not rebuilt must not look as if it were there.
		for place, index := range wanted {
			shards[index] = before[place]
		}
	}
	return err
}

// Verify tells whether the parity of a whole stripe is that of its data.
func (c *Code) Verify(shards [][]byte) (bool, error) {
	size, err := c.stripeSize(shards)
	if err != nil {
		return false, c.bare(err)
	}
	if c.owner == nil {
		err := checkSizes(shards, size, noGaps)
		return err == nil, c.bare(err)
	}
	r := C.request{operation: C.VERIFY, len: C.size_t(size)}
	sound, err := c.owner.call(&r, shards, nil, noGaps)
	return sound != 0, c.bare(err)
}

// Locate names the corrupt shards of a stripe, without checksums, in ascending order. A sound
// stripe has none. If it is corrupt and they cannot be named, Locate gives [ErrCorrupt].
//
// With d the code's distance less the count of missing shards, it names up to d-2 shards with
// unrelated damage, and up to (d-1)/2 with any damage. Beyond that it can blame a sound shard, or
// miss a bad one. clrc_locate in curvelrc.h has the exact promise.
func (c *Code) Locate(shards [][]byte) ([]int, error) {
	if err := c.checkParity(); err != nil {
		return nil, err
	}
	size, err := c.stripeSize(shards)
	if err != nil {
		return nil, err
	}
	bad := make([]uint32, c.n)
	r := C.request{operation: C.LOCATE, len: C.size_t(size), numbers: firstNumber(bad)}
	count, err := c.owner.call(&r, shards, nil, withGaps)
	if err != nil {
		return nil, err
	}
	return toInts(bad[:count]), nil
}

func toInts(numbers []uint32) []int {
	ints := make([]int, len(numbers))
	for place, number := range numbers {
		ints[place] = int(number)
	}
	return ints
}
