package curvelrc_test

import (
	"bytes"
	"hash/crc32"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"unsafe"

	. "curvelrc"
)

func TestCallersOfNewMayCompareErrorsWithEquals(t *testing.T) {
	code := must(New(4, 2))
	s, none := noisyShards(6, 100), make([][]byte, 6)
	for number, pair := range [][2]error{
		{errorOf(New(0, 2)), ErrInvShardNum},
		{errorOf(New(4, -1)), ErrInvShardNum},
		{errorOf(New(250, 7)), ErrMaxShardNum},
		{errorOf(New(257, 0)), ErrMaxShardNum},
		{code.Encode(s[:5]), ErrTooFewShards},
		{code.Encode(none), ErrShardNoData},
		{code.Encode(with(s, 5, s[5][:99])), ErrShardSize},
		{code.EncodeIdx(s[0], 4, s[4:]), ErrInvShardNum},
		{code.Update(with(s, 3, nil), s[:4]), ErrInvalidInput},
		{code.Update(with(s, 5, nil), s[:4]), ErrInvalidInput},
		{errorOf(code.Verify(s[:5])), ErrTooFewShards},
		{code.Reconstruct(without(s, 0, 1, 2)), ErrTooFewShards},
		{code.ReconstructData(without(s, 0, 1, 2)), ErrTooFewShards},
		{code.ReconstructSome(without(s, 0, 1, 2), []bool{true, true, true, true}), ErrTooFewShards},
		{errorOf(code.Split(nil)), ErrShortData},
		{code.Join(io.Discard, without(s, 1), 101), ErrReconstructRequired},
		{must(New(3, 0)).Reconstruct(without(s[:3], 1)), ErrTooFewShards},
	} {
		if pair[0] != pair[1] {
			t.Errorf("case %d gave %v, and not the bare %v", number, pair[0], pair[1])
		}
	}
	// klauspost/reedsolomon has no such refusals or methods, so these keep their causes.
	refused(t, code.Encode(with(s, 5, s[1])), ErrInvalidInput, "overlaps")
	refused(t, code.EncodeWith(s[:5], RunOptions{}), ErrTooFewShards, "5 entries")
	refused(t, errorOf(code.Plan([]int{0}, []int{0, 1, 2})), ErrTooFewShards, "shard 0")
}

func TestAllocAligned(t *testing.T) {
	for _, size := range []int{0, 1, 100, 4096} {
		shards := must(New(4, 2)).AllocAligned(size)
		same(t, shards, slices.Repeat([][]byte{make([]byte, size)}, 6))
		for _, shard := range shards {
			if size != 0 && uintptr(unsafe.Pointer(&shard[0]))%64 != 0 {
				t.Error("a shard does not start on a cache line")
			}
		}
	}
}

func TestDecodeIdxAddsSharesAndMergesSums(t *testing.T) {
	for _, code := range []*Code{must(New(5, 3)), must(NewCode("12+2+2"))} {
		n, sound := code.TotalShards(), soundStripe(t, code, 100)
		lost, expected := []int{1, n - 1}, slices.Repeat([]bool{true}, n)
		var racks [2][][]byte
		for rack := range racks {
			racks[rack] = make([][]byte, n)
			for _, shard := range lost {
				racks[rack][shard], expected[shard] = make([]byte, 100), false
			}
		}
		for shard := range n {
			if expected[shard] {
				ok(t, code.DecodeIdx(racks[shard%2], expected, with(make([][]byte, n), shard, sound[shard])))
			}
		}
		ok(t, code.DecodeIdx(racks[0], nil, racks[1]))
		same(t, pick(racks[0], lost), pick(sound, lost))

		dst, input := racks[0], without(sound, lost...)
		refused(t, code.DecodeIdx(dst, expected[1:], input), ErrInvalidInput, "entries")
		refused(t, code.DecodeIdx(dst, expected, sound), ErrInvalidInput, "input[1]")
		refused(t, code.DecodeIdx(with(dst, 0, noise(100)), expected, input), ErrInvalidInput, "dst[0]")
		refused(t, code.DecodeIdx(dst, expected, with(input, 2, noise(99))), ErrInvalidShardSize, "input[2] has 99")
		refused(t, code.DecodeIdx(dst, make([]bool, n), make([][]byte, n)), ErrTooFewShards, "shard")
		refused(t, code.DecodeIdx(dst, nil, with(racks[1], n-1, noise(99))), ErrInvalidShardSize, "99")
		refused(t, code.DecodeIdx(dst, nil, input), ErrInvalidInput, "dst[0] is nil")
		refused(t, code.DecodeIdx(dst, nil, dst), ErrInvalidInput, "overlaps")
		same(t, pick(dst, lost), pick(sound, lost))
	}
}

func TestPlacement(t *testing.T) {
	code := must(NewCode("12+2+2"))
	judged := func(domainOf []int) [2]int {
		lower, upper, err := code.Tolerance(domainOf)
		ok(t, err)
		return [2]int{lower, upper}
	}
	inOrder := make([]int, 16)
	for shard := range inOrder {
		inOrder[shard] = -1 - shard/4
	}
	if judged(must(code.Place(4))) != [2]int{1, 1} || judged(inOrder) != [2]int{0, 0} {
		t.Error("four domains survive one loss only if the groups are spread")
	}
	refused(t, errorOf(code.Place(0)), ErrInvalidInput, "domain")
	_, _, err := code.Tolerance(inOrder[1:])
	refused(t, err, ErrInvalidInput, "15 entries")
}

func TestCRC32CContinues(t *testing.T) {
	data := noise(5000)
	whole := crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli))
	if CRC32C(0, data) != whole || CRC32C(CRC32C(CRC32C(0, data[:77]), nil), data[77:]) != whole {
		t.Error("the CRC is not that of hash/crc32")
	}
}

func TestShardsAreSizedForACell(t *testing.T) {
	code, object := must(NewCode("12+2+2")), noise(100_000)
	shards := code.AllocAligned(must(code.ShardSizeWithCell(len(object), 4096)))
	ok(t, code.EncodeObjectInto(object, 4096, shards, RunOptions{}))
	back := make([]byte, len(object))
	ok(t, code.DecodeObjectInto(without(shards, 0), 4096, back))
	if len(shards[0]) != 3*4096 || !bytes.Equal(back, object) {
		t.Error("the object does not come back from three cells of each shard")
	}
}

func TestABuildWithoutCgoSaysSo(t *testing.T) {
	build := exec.Command("go", "build", ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	output, err := build.CombinedOutput()
	if err == nil || strings.Count(string(output), "undefined") != 1 || !strings.Contains(string(output), "needs_cgo") {
		t.Errorf("the build gave %v: %s", err, output)
	}
}
