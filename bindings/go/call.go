package curvelrc

// This file is the one way from a Go slice to the library. call.h says why the shards travel by
// value. The library takes one length on trust for all shards, so the lengths are compared here,
// in the loop that takes the pointers, and no method can forget to.

/*
#cgo pkg-config: curvelrc
#cgo noescape call_small
#cgo noescape call_medium
#cgo noescape call_large
#cgo noescape clrc_crc32c
#cgo nocallback clrc_crc32c
#cgo nocallback call_small
#cgo nocallback call_medium
#cgo nocallback call_large
#include "call.h"
*/
import "C"

import (
	"runtime"
	"unsafe"
)

// An owner frees a code or a plan of the library's when it is collected. It is apart from Code and
// Plan so that a copy of one keeps it alive too.
type owner struct {
	// With a typed C pointer, the runtime would take an owner for a tiny object without pointers.
	// It packs those together, and the cleanup of one may then never run.
	handle unsafe.Pointer
	// The collector cannot see the library's memory. These unused bytes, which are about as many,
	// have it run in time, and count towards a memory limit.
	ballast []byte
}

func (o *owner) size() int { return len(o.ballast) }

func own(handle unsafe.Pointer, free func(unsafe.Pointer), size int) *owner {
	o := &owner{handle, make([]byte, size)}
	runtime.AddCleanup(o, free, handle)
	return o
}

// gaps tells whether a call takes an empty shard as a missing one, or refuses it.
type gaps bool

const (
	withGaps gaps = true
	noGaps   gaps = false
)

// call runs a request on the shards of both lists, of r.len bytes each, and gives its answer.
func (o *owner) call(r *C.request, inputs, outputs [][]byte, allowed gaps) (int, error) {
	r.handle = C.uintptr_t(uintptr(o.handle))
	r.n_inputs, r.n_shards = C.size_t(len(inputs)), C.size_t(len(inputs)+len(outputs))
	value, err := callSmall(r, inputs, outputs, allowed)
	runtime.KeepAlive(o)
	return value, err
}

func callSmall(r *C.request, inputs, outputs [][]byte, allowed gaps) (int, error) {
	if r.n_shards > C.SMALL_TABLE {
		return callMedium(r, inputs, outputs, allowed)
	}
	var table C.small_table
	if err := fill(table.shards[:], inputs, outputs, int(r.len), allowed); err != nil {
		return 0, err
	}
	return answer(C.call_small(*r, table))
}

// The larger tables have functions of their own, so that only their callers need a large stack.
//
//go:noinline
func callMedium(r *C.request, inputs, outputs [][]byte, allowed gaps) (int, error) {
	if r.n_shards > C.MEDIUM_TABLE {
		return callLarge(r, inputs, outputs, allowed)
	}
	var table C.medium_table
	if err := fill(table.shards[:], inputs, outputs, int(r.len), allowed); err != nil {
		return 0, err
	}
	return answer(C.call_medium(*r, table))
}

//go:noinline
func callLarge(r *C.request, inputs, outputs [][]byte, allowed gaps) (int, error) {
	if r.n_shards > C.LARGE_TABLE {
		return 0, refuse(ErrNotSupported, "a call takes at most %d shards, not %d", C.LARGE_TABLE, r.n_shards)
	}
	var table C.large_table
	if err := fill(table.shards[:], inputs, outputs, int(r.len), allowed); err != nil {
		return 0, err
	}
	return answer(C.call_large(*r, table))
}

// fill puts the shards of both lists into a table of nils. An empty shard stays nil, even if it
// has capacity, since that is how the library knows that it is missing.
func fill(table []*C.uint8_t, inputs, outputs [][]byte, size int, allowed gaps) error {
	place := 0
	for _, list := range [...][][]byte{inputs, outputs} {
		for _, shard := range list {
			if len(shard) == size && size != 0 {
				table[place] = (*C.uint8_t)(&shard[0])
			} else if len(shard) != 0 || (size != 0 && allowed == noGaps) {
				return refuseSize(place, len(shard), size)
			}
			place++
		}
	}
	return nil
}

func answer(result C.outcome) (int, error) {
	if result.status != C.CLRC_OK {
		return 0, failure(result.status, result.message)
	}
	return int(result.answer), nil
}

// CRC32C gives the CRC of data, after bytes whose CRC was crc. Start with 0. It is the CRC of
// [RunOptions], and of hash/crc32 with the Castagnoli table.
func CRC32C(crc uint32, data []byte) uint32 {
	return uint32(C.clrc_crc32c(C.uint32_t(crc), (*C.uint8_t)(unsafe.SliceData(data)), C.size_t(len(data))))
}

// firstNumber lends a slice of shard numbers, costs or CRCs to the library.
func firstNumber(numbers []uint32) *C.uint32_t {
	return (*C.uint32_t)(unsafe.SliceData(numbers))
}
