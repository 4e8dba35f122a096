package curvelrc

// #include "call.h"
import "C"

import (
	"runtime"
	"unsafe"
)

// ShardSize is the size of the shards that [Code.EncodeObject] makes of so many bytes: the least
// that holds them in k shards, rounded up to a multiple of 64 and of [Code.ShardSizeMultiple].
// [Code.Split] does not round up to 64, so the two lay an object out differently.
func (c *Code) ShardSize(objectSize int) (int, error) {
	return c.ShardSizeWithCell(objectSize, 0)
}

// ShardSizeWithCell is the least size of shards that [Code.EncodeObjectInto] takes for so many bytes
// in such cells. With a cell of 0 it is [Code.ShardSize].
func (c *Code) ShardSizeWithCell(objectSize, cell int) (int, error) {
	if err := c.checkParity(); err != nil {
		return 0, err
	}
	if objectSize < 0 || cell < 0 {
		return 0, refuse(ErrInvalidInput, "the size %d or the cell %d is negative", objectSize, cell)
	}
	size, err := answer(C.shard_len((*C.clrc_code)(c.owner.handle), C.size_t(objectSize), C.size_t(cell)))
	runtime.KeepAlive(c.owner)
	if size < 0 {
		return 0, refuse(ErrInvalidInput, "an object of %d bytes is too long to pad", objectSize)
	}
	return size, err
}

// EncodeObject gives all the shards of an object, newly allocated. Store its size too, which
// [Code.DecodeObject] needs.
func (c *Code) EncodeObject(object []byte) ([][]byte, error) {
	size, err := c.ShardSize(len(object))
	if err != nil {
		return nil, err
	}
	shards := make([][]byte, c.n)
	allocateShards(shards, size)
	if err := c.EncodeObjectInto(object, 0, shards, RunOptions{}); err != nil {
		return nil, err
	}
	return shards, nil
}

// EncodeObjectInto pads an object with zeros, splits it and encodes it, in one walk, into shards
// of the caller's. They may have any one size that holds it. It allocates nothing.
//
// With a cell of 0, each data shard is filled before the next, as [Code.Split] does. Otherwise
// cells of that many bytes are dealt to the data shards in turn, and the shards' size must be a
// multiple of it. For the CRCs, the data shards count as inputs.
func (c *Code) EncodeObjectInto(object []byte, cell int, shards [][]byte, options RunOptions) error {
	r := C.request{operation: C.ENCODE_OBJECT}
	if err := options.addTo(&r); err != nil {
		return err
	}
	if err := c.checkObjectShards(shards); err != nil {
		return err
	}
	return c.callOnObject(&r, object, cell, shards, noGaps)
}

// DecodeObject gives back the object of size bytes that [Code.EncodeObject] encoded, from whichever
// shards are there. It takes those on trust, and writes to none.
//
// If they do not determine the object, it gives [ErrTooFewShards].
func (c *Code) DecodeObject(shards [][]byte, size int) ([]byte, error) {
	if err := c.checkDecodable(shards, size); err != nil {
		return nil, err
	}
	object := make([]byte, size)
	if err := c.DecodeObjectInto(shards, 0, object); err != nil {
		return nil, err
	}
	return object, nil
}

// DecodeObjectInto is [Code.DecodeObject] into a buffer of the caller's, which it fills. The cell
// is the one that [Code.EncodeObjectInto] had.
func (c *Code) DecodeObjectInto(shards [][]byte, cell int, object []byte) error {
	if err := c.checkDecodable(shards, len(object)); err != nil {
		return err
	}
	return c.callOnObject(&C.request{operation: C.DECODE_OBJECT}, object, cell, shards, withGaps)
}

// checkObjectShards allows shards that are all empty, since an empty object has such.
func (c *Code) checkObjectShards(shards [][]byte) error {
	if err := c.checkParity(); err != nil {
		return err
	}
	if len(shards) != c.n {
		return refuseCount("shards", len(shards), c.n)
	}
	return nil
}

// checkDecodable refuses a wild size before that much is allocated.
func (c *Code) checkDecodable(shards [][]byte, objectSize int) error {
	if err := c.checkObjectShards(shards); err != nil {
		return err
	}
	switch size := firstSize(shards); {
	case objectSize < 0:
		return refuse(ErrInvalidInput, "the size %d is negative", objectSize)
	case objectSize > 0 && size == 0:
		return refuse(ErrTooFewShards, "every shard is missing")
	case objectSize > 0 && (objectSize-1)/c.k >= size:
		return refuse(ErrShortData, "%d data shards of %d bytes do not hold %d", c.k, size, objectSize)
	}
	return nil
}

func (c *Code) callOnObject(r *C.request, object []byte, cell int, shards [][]byte, allowed gaps) error {
	if cell < 0 {
		return refuse(ErrInvalidInput, "the cell %d is negative", cell)
	}
	r.object, r.object_len = (*C.uint8_t)(unsafe.SliceData(object)), C.size_t(len(object))
	r.cell, r.len = C.size_t(cell), C.size_t(firstSize(shards))
	_, err := c.owner.call(r, shards, nil, allowed)
	return err
}
