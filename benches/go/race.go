package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"curvelrc"

	"github.com/klauspost/reedsolomon"
)

// A pace says how long a row is timed.
type pace struct {
	rounds int
	batch  time.Duration
}

// A result has each contender's median speed, in GB/s of the k shards that a call reads.
type result struct {
	row
	speeds [2]float64
}

// The data shard that a rebuild has lost.
const lost = 1

// race times both libraries on one stripe, through the same interface and at the same addresses.
func race(r row, p pace) (result, error) {
	ours, err := curvelrc.New(r.shape.k, r.shape.m)
	if err != nil {
		return result{}, err
	}
	theirs, err := reedsolomon.New(r.shape.k, r.shape.m, reedsolomon.WithMaxGoroutines(1))
	if err != nil {
		return result{}, err
	}
	shards := newStripe(r)
	if err := theirs.Encode(shards); err != nil {
		return result{}, err
	}
	calls := [2]func() error{r.work.on(ours, shards), r.work.on(theirs, shards)}
	if r.work == fresh {
		calls[0] = func() error { code, _ := curvelrc.New(r.shape.k, r.shape.m); return code.Encode(shards) }
		calls[1] = func() error {
			code, _ := reedsolomon.New(r.shape.k, r.shape.m, reedsolomon.WithMaxGoroutines(1))
			return code.Encode(shards)
		}
	}
	for side, name := range []string{"curvelrc", "klauspost"} {
		if err := checkBytes(r, shards, calls[side]); err != nil {
			return result{}, fmt.Errorf("%s: %w", name, err)
		}
	}
	speeds, err := takeTurns(calls, r.shape.k*r.shardBytes(), p)
	return result{r, speeds}, err
}

// takeTurns gives the median GB/s of two calls that each count for this many bytes.
func takeTurns(calls [2]func() error, size int, p pace) ([2]float64, error) {
	var speeds [2][]float64
	counts := [2]int{1, 1}
	// The first two rounds only find how many calls fill a batch.
	for round := -2; round < p.rounds; round++ {
		for turn := range calls {
			side := (round + turn) & 1
			each, err := timeCalls(calls[side], counts[side])
			if err != nil {
				return [2]float64{}, err
			}
			if round < 0 {
				counts[side] = max(2, int(p.batch.Seconds()/each))
			} else {
				speeds[side] = append(speeds[side], float64(size)/each/1e9)
			}
		}
	}
	return [2]float64{median(speeds[0]), median(speeds[1])}, nil
}

func newStripe(r row) [][]byte {
	n, size := r.shape.k+r.shape.m, r.shardBytes()
	var shards [][]byte
	if r.layout == packed {
		shards = slices.Collect(slices.Chunk(make([]byte, n*size), size))
	} else {
		shards = reedsolomon.AllocAligned(n, size)
	}
	random := rand.NewChaCha8([32]byte{})
	for _, shard := range shards[:r.shape.k] {
		random.Read(shard)
	}
	return shards
}

func (w work) on(coder reedsolomon.Encoder, shards [][]byte) func() error {
	if w == encode {
		return func() error { return coder.Encode(shards) }
	}
	return func() error {
		shards[lost] = shards[lost][:0]
		return coder.ReconstructData(shards)
	}
}

// checkBytes wipes the outputs of a call on a sound stripe, and requires it to bring them back.
func checkBytes(r row, shards [][]byte, call func() error) error {
	sound := bytes.Join(shards, nil)
	outputs := shards[r.shape.k:]
	if r.work == rebuild {
		outputs = shards[lost : lost+1]
	}
	for _, output := range outputs {
		clear(output)
	}
	if err := call(); err != nil {
		return err
	}
	if !bytes.Equal(bytes.Join(shards, nil), sound) {
		return fmt.Errorf("the stripe has other bytes than the peer encoded")
	}
	return nil
}

// timeCalls gives the seconds that one of count calls takes. Two untimed calls come first, so
// that the caches are as this contender leaves them, and not as the other one did.
func timeCalls(call func() error, count int) (float64, error) {
	var start time.Time
	for done := -2; done < count; done++ {
		if done == 0 {
			start = time.Now()
		}
		if err := call(); err != nil {
			return 0, err
		}
	}
	return time.Since(start).Seconds() / float64(count), nil
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
