package main

// These tests hold the Go package to klauspost/reedsolomon. They are here because the package's
// own module depends on no other.

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"curvelrc"

	"github.com/klauspost/reedsolomon"
)

var ourKinds = map[error]error{
	nil:                                nil,
	reedsolomon.ErrInvShardNum:         curvelrc.ErrInvShardNum,
	reedsolomon.ErrTooFewShards:        curvelrc.ErrTooFewShards,
	reedsolomon.ErrShardNoData:         curvelrc.ErrShardNoData,
	reedsolomon.ErrShardSize:           curvelrc.ErrShardSize,
	reedsolomon.ErrShortData:           curvelrc.ErrShortData,
	reedsolomon.ErrReconstructRequired: curvelrc.ErrReconstructRequired,
	reedsolomon.ErrInvalidInput:        curvelrc.ErrInvalidInput,
}

// An action is one call on a stripe that it may change. It gives the bytes to compare.
type action func(coder reedsolomon.Encoder, shards [][]byte) ([][]byte, error)

// trial has the two libraries for one shape, and the source of its random choices.
type trial struct {
	*testing.T
	*rand.Rand
	shape
	ours, theirs reedsolomon.Encoder
}

// compare runs an action on a copy of the stripe for each library, and gives the peer's bytes.
func (t trial) compare(name string, shards [][]byte, act action) [][]byte {
	got, err := act(t.ours, copyOf(shards))
	want, theirErr := act(t.theirs, copyOf(shards))
	if kind, known := ourKinds[theirErr]; !known || err != kind {
		t.Fatalf("%s gave %v, and the peer's gave %v", name, err, theirErr)
	}
	if !slices.EqualFunc(got, want, bytes.Equal) {
		t.Fatalf("%s gave other bytes than the peer's", name)
	}
	return want
}

func copyOf(shards [][]byte) [][]byte {
	copies := make([][]byte, len(shards))
	for index, shard := range shards {
		copies[index] = bytes.Clone(shard)
	}
	return copies
}

func (t trial) noise(size int) []byte {
	data := make([]byte, size)
	for place := range data {
		data[place] = byte(t.Uint32())
	}
	return data
}

// damaged loses up to one shard too many, and now and then has a short shard or a short list.
func (t trial) damaged(sound [][]byte) [][]byte {
	shards := slices.Clone(sound)
	for _, index := range t.Perm(len(shards))[:t.IntN(t.m+2)] {
		shards[index] = nil
	}
	switch index := t.IntN(len(shards)); {
	case t.IntN(10) == 0 && len(shards[index]) > 1 && t.k > 1:
		shards[index] = shards[index][1:]
	case t.IntN(10) == 0:
		shards = shards[1:]
	}
	return shards
}

func TestEveryMethodGivesThePeersBytesAndErrors(t *testing.T) {
	others := []shape{{1, 0}, {5, 0}, {256, 0}, {1, 1}, {5, 1}, {1, 5}, {17, 3}, {30, 20}, {250, 6}}
	for number, s := range slices.Concat(shapes, others) {
		t.Run(s.String(), func(t *testing.T) {
			ours, err := curvelrc.New(s.k, s.m)
			theirs, theirErr := reedsolomon.New(s.k, s.m)
			if err := errors.Join(err, theirErr); err != nil {
				t.Fatal(err)
			}
			trial := trial{t, rand.New(rand.NewPCG(1, uint64(number))), s, ours, theirs}
			for range 60 {
				size := 1 + trial.IntN(1<<trial.IntN(18))
				sound := trial.encode(size)
				trial.update(sound)
				trial.decodeSome(sound)
				trial.read(sound, size)
				trial.read(trial.damaged(sound), size)
			}
		})
	}
}

func (t trial) encode(size int) [][]byte {
	room := t.noise(size + t.IntN(2)*t.IntN(2*size))
	shards := t.compare("Split", nil, func(coder reedsolomon.Encoder, _ [][]byte) ([][]byte, error) {
		return coder.Split(slices.Clip(bytes.Clone(room))[:size])
	})
	index := t.IntN(t.k+2) - 1
	t.compare("EncodeIdx", shards, func(coder reedsolomon.Encoder, s [][]byte) ([][]byte, error) {
		return s, coder.EncodeIdx(s[0], index, s[t.k:])
	})
	encode := func(coder reedsolomon.Encoder, s [][]byte) ([][]byte, error) { return s, coder.Encode(s) }
	t.compare("Encode", t.damaged(shards), encode)
	return t.compare("Encode", shards, encode)
}

// update compares the parity alone, since the peer also overwrites the old data.
func (t trial) update(sound [][]byte) {
	changes := make([][]byte, t.k)
	for range t.IntN(4) {
		changes[t.IntN(t.k)] = t.noise(len(sound[0]))
	}
	shards := slices.Clone(sound)
	if t.IntN(2) == 0 {
		shards[t.IntN(len(shards))] = nil
	}
	t.compare("Update", shards, func(coder reedsolomon.Encoder, s [][]byte) ([][]byte, error) {
		return s[t.k:], coder.Update(s, changes)
	})
}

// decodeSome compares partial sums, since machines with either library may merge theirs.
func (t trial) decodeSome(sound [][]byte) {
	n := len(sound)
	dst, input, expected := make([][]byte, n), make([][]byte, n), make([]bool, n)
	// With more than ten outputs, the peer's 1.14.1 can give shards that are not those of the stripe.
	count := n - t.IntN(min(t.m, 10)+1)
	for rank, shard := range t.Perm(n) {
		if expected[shard] = rank < count; !expected[shard] {
			dst[shard] = t.noise(len(sound[0]))
		} else if rank == 0 || t.IntN(2) == 0 {
			input[shard] = sound[shard]
		}
	}
	if t.m != 0 {
		t.compare("DecodeIdx", dst, func(coder reedsolomon.Encoder, s [][]byte) ([][]byte, error) {
			return s, coder.(reedsolomon.Extensions).DecodeIdx(s, expected, input)
		})
	}
}

func (t trial) read(shards [][]byte, size int) {
	t.compare("Reconstruct", shards, func(coder reedsolomon.Encoder, s [][]byte) ([][]byte, error) {
		return s, coder.Reconstruct(s)
	})
	t.compare("ReconstructData", shards, func(coder reedsolomon.Encoder, s [][]byte) ([][]byte, error) {
		return s, coder.ReconstructData(s)
	})
	required := make([]bool, t.k+t.m)
	for index := range required {
		required[index] = t.IntN(2) == 0
	}
	// The peer reads past the end of a list for the data alone if a parity is missing.
	if len(shards) == len(required) && !slices.ContainsFunc(shards[t.k:], func(s []byte) bool { return s == nil }) {
		required = required[:t.k+t.m*t.IntN(2)]
	}
	t.compare("ReconstructSome", shards, func(coder reedsolomon.Encoder, s [][]byte) ([][]byte, error) {
		return s, coder.ReconstructSome(s, required)
	})
	flip := byte(t.IntN(2))
	t.compare("Verify", shards, func(coder reedsolomon.Encoder, s [][]byte) ([][]byte, error) {
		if len(s) > 0 && len(s[0]) > 0 {
			s[0][0] ^= flip
		}
		sound, err := coder.Verify(s)
		return append(s, fmt.Append(nil, sound)), err
	})
	outSize := []int{size, 1 + t.IntN(size), size + t.k}[t.IntN(3)]
	t.compare("Join", shards, func(coder reedsolomon.Encoder, s [][]byte) ([][]byte, error) {
		var joined bytes.Buffer
		err := coder.Join(&joined, s, outSize)
		return [][]byte{joined.Bytes()}, err
	})
}
