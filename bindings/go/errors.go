package curvelrc

// #include "call.h"
import "C"

import (
	"errors"
	"fmt"
	"unsafe"
)

// These kinds of error have the names that klauspost/reedsolomon gives them, but they are this
// package's own values. [New], and the methods of that library's Encoder on a code from New, return
// the bare value wherever it does, so that == works. Any other error wraps its kind and names the
// cause. [errors.Is] works for both.
var (
	// ErrInvShardNum: a count of shards is impossible, or a shard number is out of range.
	ErrInvShardNum = errors.New("invalid shard number")
	// ErrMaxShardNum: New was asked for more than 256 shards.
	ErrMaxShardNum = errors.New("over 256 shards, which only NewCode takes")
	// ErrTooFewShards: a list of shards has the wrong number of entries, or too many shards are lost.
	ErrTooFewShards = errors.New("too few shards")
	// ErrShardNoData: every shard is empty.
	ErrShardNoData = errors.New("no shard data")
	// ErrShardSize: the shards differ in size.
	ErrShardSize = errors.New("shard sizes differ")
	// ErrInvalidShardSize: the shards' size does not suit the code, the cell or the object.
	ErrInvalidShardSize = errors.New("invalid shard size")
	// ErrShortData: Split got no data, or the shards hold less than was asked of them.
	ErrShortData = errors.New("not enough data")
	// ErrReconstructRequired: Join needs a data shard that is missing.
	ErrReconstructRequired = errors.New("reconstruction required")
	// ErrInvalidInput: any other bad argument, such as an output that overlaps another buffer.
	ErrInvalidInput = errors.New("invalid input")
	// ErrNotSupported: this code, or this CPU, cannot do what was asked.
	ErrNotSupported = errors.New("not supported")
)

// These kinds of error have no counterpart in klauspost/reedsolomon.
var (
	// ErrSpec: the spec is malformed, names no code, or is past a limit.
	ErrSpec = errors.New("invalid spec")
	// ErrCorrupt: the stripe is corrupt, and Locate cannot name the bad shards.
	ErrCorrupt = errors.New("corrupt stripe")
	// ErrInternal: a bug in the library. After this one alone, the outputs may hold anything.
	ErrInternal = errors.New("internal error")
)

// A refusal is a kind of error with its cause.
type refusal struct {
	kind  error
	cause string
	// Whether klauspost/reedsolomon refuses the same, with this kind.
	isShared bool
}

func (r *refusal) Error() string { return fmt.Sprintf("curvelrc: %v: %s", r.kind, r.cause) }
func (r *refusal) Unwrap() error { return r.kind }

func refuse(kind error, format string, values ...any) error {
	return &refusal{kind, fmt.Sprintf(format, values...), kind != ErrInvalidInput && kind != ErrInternal}
}

// refuseGap is for a shard that an update lacks, the one invalid input of klauspost's Encoder.
func refuseGap(format string, shard int) error {
	return &refusal{ErrInvalidInput, fmt.Sprintf(format, shard), true}
}

// bare drops the cause of an error where the callers of klauspost/reedsolomon compare it with ==.
func (c *Code) bare(err error) error {
	if own, is := err.(*refusal); is && own.isShared && c.orZero().isFromNew {
		return own.kind
	}
	return err
}

func refuseCount(list string, given, needed int) error {
	return refuse(ErrTooFewShards, "%s has %d entries, and needs %d", list, given, needed)
}

func refuseSize(shard, given, needed int) error {
	return refuse(ErrShardSize, "shard %d of the call has %d bytes, and another has %d", shard, given, needed)
}

// failure turns a failed outcome into an error, and frees its message.
func failure(status C.clrc_status, message *C.char) error {
	defer C.free(unsafe.Pointer(message))
	return refuse(kindOf(status), "%s", C.GoString(message))
}

func kindOf(status C.clrc_status) error {
	switch status {
	case C.CLRC_ERR_SPEC:
		return ErrSpec
	case C.CLRC_ERR_BACKEND, C.CLRC_ERR_UNSUPPORTED:
		return ErrNotSupported
	case C.CLRC_ERR_UNRECOVERABLE:
		return ErrTooFewShards
	case C.CLRC_ERR_INDEX:
		return ErrInvShardNum
	case C.CLRC_ERR_LENGTH:
		return ErrInvalidShardSize
	case C.CLRC_ERR_CORRUPT:
		return ErrCorrupt
	case C.CLRC_ERR_INTERNAL:
		return ErrInternal
	default:
		return ErrInvalidInput
	}
}
