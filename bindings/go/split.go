//go:build cgo

package curvelrc

import (
	"io"
	"unsafe"
)

// Split cuts data into the data shards of a stripe, and adds zeroed parity shards for
// [Code.Encode]. Each has len(data)/k bytes, rounded up, and the last data shards end in zeros.
//
// The shards are parts of data as far as its capacity reaches, and only the rest is allocated.
// So do not change data afterwards. As in klauspost/reedsolomon, Split overwrites the capacity
// beyond len(data): pass data[:len(data):len(data)] if those bytes are in use.
func (c *Code) Split(data []byte) ([][]byte, error) {
	if err := c.checkMade(); err != nil {
		return nil, err
	}
	if len(data) == 0 {
		return nil, c.bare(refuse(ErrShortData, "there is no byte to split"))
	}
	size := roundUp(len(data), c.k*c.granule) / c.k
	inPlace := min(cap(data)/size, c.n)
	room := data[:inPlace*size]
	clear(room[min(len(data), len(room)):])

	shards := make([][]byte, c.n)
	for index := range inPlace {
		shards[index] = room[index*size:][:size:size]
	}
	if inPlace < c.n {
		allocateShards(shards[inPlace:], size)
	}
	// The allocated shards take the data that did not fill a whole shard in place.
	for index := inPlace; index*size < len(data); index++ {
		copy(shards[index], data[index*size:])
	}
	return shards, nil
}

// Join writes the first outSize bytes of the data shards to dst. It writes nothing if they hold
// fewer, which is [ErrShortData], or if one that it needs is missing, which is
// [ErrReconstructRequired].
func (c *Code) Join(dst io.Writer, shards [][]byte, outSize int) error {
	return c.bare(c.join(dst, shards, outSize))
}

func (c *Code) join(dst io.Writer, shards [][]byte, outSize int) error {
	switch err := c.checkMade(); {
	case err != nil:
		return err
	case dst == nil:
		return refuse(ErrInvalidInput, "the writer is nil")
	case outSize < 0:
		return refuse(ErrInvalidInput, "the size %d is negative", outSize)
	case len(shards) < c.k:
		return refuseCount("shards", len(shards), c.k)
	}
	needed, held := 0, 0
	for ; held < outSize; needed++ {
		if needed == c.k {
			return refuse(ErrShortData, "the data shards hold %d bytes, not %d", held, outSize)
		}
		// To skip an empty shard would move the bytes of the later ones into its place.
		if len(shards[needed]) == 0 {
			return refuse(ErrReconstructRequired, "data shard %d is missing", needed)
		}
		held += len(shards[needed])
	}
	for _, shard := range shards[:needed] {
		part := shard[:min(len(shard), outSize)]
		if written, err := dst.Write(part); err != nil {
			return err
		} else if written != len(part) {
			return io.ErrShortWrite
		}
		outSize -= len(part)
	}
	return nil
}

// The library is fastest on shards that start on a cache line.
const lineBytes = 64

func roundUp(value, multiple int) int {
	return (value + multiple - 1) / multiple * multiple
}

// allocate gives zeroed bytes that start on a cache line.
func allocate(size int) []byte {
	room := make([]byte, size+lineBytes-1)
	skip := -uintptr(unsafe.Pointer(&room[0])) % lineBytes
	return room[skip:][:size:size]
}

// allocateShards sets each entry to zeroed bytes on a cache line, all from one allocation.
func allocateShards(shards [][]byte, size int) {
	stride := roundUp(size, lineBytes)
	room := allocate(len(shards) * stride)
	for index := range shards {
		shards[index] = room[index*stride:][:size:size]
	}
}
