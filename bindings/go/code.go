// Package curvelrc is erasure coding with local repair, on the C library of that name.
//
// A stripe is a slice of shards of one size: the data shards, unchanged, and then the parity.
// A shard that is nil or empty is missing.
//
// [New] gives the code of klauspost/reedsolomon, with the methods of its Encoder and the same
// bytes. [NewCode] gives any other, such as one that rebuilds a shard from a small group.
//
// A [Code] or a [Plan] may be shared between goroutines, and the garbage collector frees it. A call
// runs on the goroutine that makes it. One that fails has changed none of its arguments. A shard
// that a call writes must not overlap another buffer of that call.
package curvelrc

// #include "call.h"
import "C"

import (
	"fmt"
	"strings"
	"unsafe"
)

// A Code is an erasure code. The latest are kept, so to make one again costs little.
type Code struct {
	// It is nil for a code without parity, which the library does not have.
	owner         *owner
	k, n, granule int
	spec, backend string
	isFromNew     bool
}

// The most shards of klauspost/reedsolomon's code over GF(256).
const maxKlauspostShards = 256

// New makes the Reed-Solomon code that klauspost/reedsolomon's New makes when it has no options.
//
// More than 256 shards give [ErrMaxShardNum], because that library then changes to a code that
// this one does not have. With no parity shards, the methods of its Encoder work, and those for
// plans, objects, CRCs and Locate give [ErrNotSupported].
func New(dataShards, parityShards int) (*Code, error) {
	switch {
	case dataShards < 1 || parityShards < 0:
		return nil, ErrInvShardNum
	case dataShards > maxKlauspostShards-parityShards:
		return nil, ErrMaxShardNum
	case parityShards == 0:
		return &Code{k: dataShards, n: dataShards, granule: 1, isFromNew: true}, nil
	}
	return shared(codeKey{k: dataShards, m: parityShards}, func() (Code, error) {
		code, err := build(fmt.Sprintf("rs:k=%d,m=%d,matrix=backblaze", dataShards, parityShards))
		code.isFromNew = true
		return code, err
	})
}

// NewCode makes the code that a spec names, such as "lrc:k=12,groups=2,global=2", or "12+2+2" for
// short. A spec names the same parity bytes on every CPU and in every release.
//
// "12+4" has the parity of ISA-L, which is not that of New(12, 4).
func NewCode(spec string) (*Code, error) {
	return shared(codeKey{spec: spec}, func() (Code, error) { return build(spec) })
}

func build(spec string) (Code, error) {
	if at := strings.IndexByte(spec, 0); at >= 0 {
		return Code{}, refuse(ErrSpec, "byte %d of the spec is NUL", at)
	}
	text := C.CString(spec)
	defer C.free(unsafe.Pointer(text))
	result := C.new_code(text)
	if _, err := answer(result); err != nil {
		return Code{}, err
	}
	c := Code{
		k:       int(C.clrc_code_data_shards(result.code)),
		n:       int(C.clrc_code_shards(result.code)),
		granule: int(C.clrc_code_granule(result.code)),
		spec:    C.GoString(C.clrc_code_spec(result.code)),
		backend: C.GoString(C.clrc_code_backend(result.code)),
	}
	c.owner = own(unsafe.Pointer(result.code), freeCode, 4096+8*c.k*(c.n-c.k))
	return c, nil
}

func freeCode(code unsafe.Pointer) { C.clrc_code_free((*C.clrc_code)(code)) }

// orZero lets a nil Code answer as the zero one does, with no shards.
func (c *Code) orZero() *Code {
	if c == nil {
		return &Code{}
	}
	return c
}

// DataShards is k, the count of shards that hold data.
func (c *Code) DataShards() int { return c.orZero().k }

// ParityShards is the count of the other shards.
func (c *Code) ParityShards() int { return c.TotalShards() - c.DataShards() }

// TotalShards is n, the count of shards in a stripe.
func (c *Code) TotalShards() int { return c.orZero().n }

// ShardSizeMultiple is the count of bytes that a shard's size must be a multiple of. It is 1 for
// every code over GF(256).
func (c *Code) ShardSizeMultiple() int { return c.orZero().granule }

// Spec is the canonical spec, which is what a store keeps. It is empty for a code without parity.
func (c *Code) Spec() string { return c.orZero().spec }

// Backend names the instructions that the code runs on, such as "avx2". The environment variable
// CURVELRC_BACKEND forces one. It is empty for a code without parity.
func (c *Code) Backend() string { return c.orZero().backend }

// checkMade refuses a Code that no constructor made.
func (c *Code) checkMade() error {
	if c == nil || c.n == 0 {
		return refuse(ErrInvalidInput, "the code was not made by New or NewCode")
	}
	return nil
}

// checkParity also refuses a code without parity, for the calls that only the library can answer.
func (c *Code) checkParity() error {
	if err := c.checkMade(); err != nil {
		return err
	}
	if c.owner == nil {
		return refuse(ErrNotSupported, "this call needs a code with parity shards")
	}
	return nil
}

// stripeSize checks the count of shards, and gives the size of the first that is not empty.
func (c *Code) stripeSize(shards [][]byte) (int, error) {
	if err := c.checkMade(); err != nil {
		return 0, err
	}
	if len(shards) != c.n {
		return 0, refuseCount("shards", len(shards), c.n)
	}
	return someSize("shards", shards)
}

// someSize is firstSize for the calls that refuse a list of empty shards.
func someSize(list string, shards [][]byte) (int, error) {
	size := firstSize(shards)
	if size == 0 {
		return 0, refuse(ErrShardNoData, "every entry of %s is empty", list)
	}
	return size, nil
}

func firstSize(shards [][]byte) int {
	for _, shard := range shards {
		if len(shard) != 0 {
			return len(shard)
		}
	}
	return 0
}

// checkSizes is for the lists that do not go to the library in one call, which would check them.
func checkSizes(shards [][]byte, size int, allowed gaps) error {
	for place, shard := range shards {
		if len(shard) != size && (len(shard) != 0 || allowed == noGaps) {
			return refuseSize(place, len(shard), size)
		}
	}
	return nil
}
