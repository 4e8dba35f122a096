//go:build cgo

package curvelrc

import (
	"crypto/subtle"
	"math"
)

// AllocAligned gives a stripe of zeroed shards of size bytes, each of which starts on a cache line.
// It gives nil for a size that is negative, or that no memory could hold.
func (c *Code) AllocAligned(size int) [][]byte {
	if size < 0 || size > math.MaxInt/2/(c.TotalShards()+1) {
		return nil
	}
	shards := make([][]byte, c.TotalShards())
	allocateShards(shards, size)
	return shards
}

// DecodeIdx rebuilds shards from others as those arrive. All three lists have an entry for each shard.
//
// expectInput marks the shards that will be given, and is the same in every call. Each call adds the
// share of those that input has to the entries of dst that are not nil. From zeroed dst, the shards
// are whole once each expected one has been given exactly once.
//
// With a nil expectInput it adds each entry of input to that of dst. That merges the sums of
// machines that each decoded some of the inputs.
func (c *Code) DecodeIdx(dst [][]byte, expectInput []bool, input [][]byte) error {
	if err := c.checkMade(); err != nil {
		return err
	}
	if expectInput == nil {
		return merge(dst, input)
	}
	if len(expectInput) != c.n || len(dst) != c.n || len(input) != c.n {
		return refuse(ErrInvalidInput, "dst, expectInput and input have %d, %d and %d entries, and each needs %d",
			len(dst), len(expectInput), len(input), c.n)
	}
	want, missing, given, err := c.sortForDecoding(dst, expectInput, input)
	if err != nil || len(want) == 0 {
		return err
	}
	plan, err := c.Plan(want, missing)
	if err != nil || len(given) == 0 {
		return err
	}
	size := len(input[given[0]])
	if err := checkEach("input", input, size); err != nil {
		return err
	}
	if err := checkEach("dst", dst, size); err != nil || size == 0 {
		return err
	}
	part, err := plan.Part(given)
	if err != nil {
		return err
	}
	var reads [][]byte
	for _, shard := range part.reads {
		reads = append(reads, input[shard])
	}
	sums := make([][]byte, len(want))
	allocateShards(sums, size)
	if err := part.Run(reads, sums); err != nil {
		return err
	}
	for place, shard := range want {
		subtle.XORBytes(dst[shard], dst[shard], sums[place])
	}
	return nil
}

// sortForDecoding gives the shards that DecodeIdx computes, may not read, and has now.
func (c *Code) sortForDecoding(dst [][]byte, expected []bool, input [][]byte) (want, missing, given []int, err error) {
	readable := 0
	for shard, isExpected := range expected {
		switch {
		case input[shard] != nil && !isExpected:
			return nil, nil, nil, refuse(ErrInvalidInput, "input[%d] is given, but expectInput does not mark it", shard)
		case dst[shard] != nil && isExpected:
			return nil, nil, nil, refuse(ErrInvalidInput, "dst[%d] must be nil, since expectInput marks it", shard)
		case dst[shard] != nil:
			want = append(want, shard)
		case input[shard] != nil:
			given = append(given, shard)
		}
		// klauspost/reedsolomon decodes from the first k. So do we, so that its sums merge with ours.
		if isExpected && (readable < c.k || !c.isFromNew) {
			readable++
		} else {
			missing = append(missing, shard)
		}
	}
	if c.isFromNew && readable < c.k {
		err = refuse(ErrTooFewShards, "expectInput marks %d shards, and decoding needs %d", readable, c.k)
	}
	return want, missing, given, err
}

// checkEach refuses an entry of a list that is not nil and has another size.
func checkEach(name string, list [][]byte, size int) error {
	for place, shard := range list {
		if shard != nil && len(shard) != size {
			return refuse(ErrInvalidShardSize, "%s[%d] has %d bytes, and the first input has %d", name, place, len(shard), size)
		}
	}
	return nil
}

func merge(dst, input [][]byte) error {
	if len(dst) != len(input) {
		return refuse(ErrInvalidInput, "dst has %d entries, and input has %d", len(dst), len(input))
	}
	for place, sum := range input {
		switch {
		case sum == nil:
		case dst[place] == nil:
			return refuse(ErrInvalidInput, "input[%d] is given, and dst[%d] is nil", place, place)
		case len(dst[place]) != len(sum):
			return refuse(ErrInvalidShardSize, "input[%d] has %d bytes, and dst[%d] has %d", place, len(sum), place, len(dst[place]))
		case len(sum) != 0 && firstOverlap(sum, dst[place:place+1]) >= 0:
			return refuse(ErrInvalidInput, "dst[%d] overlaps input[%d]", place, place)
		}
	}
	for place, sum := range input {
		subtle.XORBytes(dst[place], dst[place], sum)
	}
	return nil
}
