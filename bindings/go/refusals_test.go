package curvelrc_test

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
	"unsafe"

	. "curvelrc"
)

func TestConstructorsNameTheFault(t *testing.T) {
	refused(t, errorOf(New(math.MaxInt, math.MaxInt)), ErrMaxShardNum, "over 256")
	refused(t, errorOf(NewCode("nonsense:k=1")), ErrSpec, "nonsense")
	refused(t, errorOf(NewCode("4+2\x00+2")), ErrSpec, "NUL")
	refused(t, errorOf(NewCode("\xff")), ErrSpec, "")
	odd := must(NewCode("curve:q=13,A=y^2,B=x^3+2,m=6"))
	refused(t, odd.Encode(noisyShards(18, 8)), ErrNotSupported, "13")
}

func TestARefusedCallNamesTheFaultAndWritesNothing(t *testing.T) {
	code := must(NewCode("rs:k=4,m=2,matrix=backblaze"))
	plan := must(code.Plan([]int{0}, []int{0}))
	// No stripe is sound here, so that a call which went ahead would change bytes.
	s, object := noisyShards(6, 100), noise(400)
	before := without(append(s[:6:6], object))
	short, none, fresh := with(s, 5, s[5][:99]), make([][]byte, 6), noisyShards(4, 100)

	refused(t, code.Encode(s[:5]), ErrTooFewShards, "5 entries")
	refused(t, code.Encode(none), ErrShardNoData, "empty")
	refused(t, code.Encode(short), ErrShardSize, "99 bytes")
	refused(t, code.Encode(with(s, 0, nil)), ErrShardSize, "0 bytes")
	refused(t, code.Encode(with(s, 5, s[1])), ErrInvalidInput, "overlaps")
	refused(t, must(NewCode("rs:k=300,m=2")).Encode(noisyShards(302, 3)), ErrInvalidShardSize, "3")

	refused(t, code.EncodeWith(s, RunOptions{CRCs: make([]uint32, 5)}), ErrInvalidInput, "5")
	refused(t, code.EncodeWith(s, RunOptions{CRCs: []uint32{}}), ErrInvalidInput, "0")
	refused(t, code.EncodeWith(s, RunOptions{CRCBlock: -1}), ErrInvalidInput, "-1")
	refused(t, code.EncodeWith(s, RunOptions{Hint: 3}), ErrInvalidInput, "hint 3")
	inside := unsafe.Slice((*uint32)(unsafe.Pointer(&s[0][0])), 6)
	refused(t, code.EncodeWith(s, RunOptions{CRCs: inside}), ErrInvalidInput, "overlaps")

	refused(t, code.EncodeIdx(s[0], 4, s[4:]), ErrInvShardNum, "shard 4")
	refused(t, code.EncodeIdx(s[0], -1, s[4:]), ErrInvShardNum, "shard -1")
	refused(t, code.EncodeIdx(s[0], 0, s[3:]), ErrTooFewShards, "3 entries")
	refused(t, code.EncodeIdx(s[0][:99], 0, s[4:]), ErrShardSize, "99 bytes")
	refused(t, code.EncodeIdx(s[0], 0, [][]byte{s[4], nil}), ErrShardSize, "0 bytes")

	// Each fault is in the last change, which comes after three that would do.
	refused(t, code.Update(s, fresh[:3]), ErrTooFewShards, "3 entries")
	refused(t, code.Update(s, with(fresh, 3, noise(101))), ErrShardSize, "101 bytes")
	refused(t, code.Update(with(s, 3, nil), fresh), ErrInvalidInput, "data shard 3")
	refused(t, code.Update(s, with(fresh, 3, s[5])), ErrInvalidInput, "5 overlaps data shard 3")
	refused(t, code.Update(with(s, 3, s[4]), fresh), ErrInvalidInput, "4 overlaps data shard 3")
	refused(t, code.Update(with(s, 5, s[4]), fresh), ErrInvalidInput, "5 overlaps shard 4")
	refused(t, code.Update(with(s, 5, nil), fresh), ErrInvalidInput, "parity shard 5")
	refused(t, code.Update(s, none[:4]), ErrShardNoData, "newDatashards")

	refused(t, errorOf(code.Verify(short)), ErrShardSize, "99 bytes")
	refused(t, errorOf(code.Locate(short)), ErrShardSize, "99 bytes")
	refused(t, errorOf(code.Locate(s)), ErrCorrupt, "corrupt")
	refused(t, code.Reconstruct(with(short, 0, s[0][:0])), ErrShardSize, "99 bytes")
	refused(t, code.ReconstructSome(s, make([]bool, 5)), ErrInvalidInput, "5 entries")

	refused(t, errorOf(code.Plan([]int{-1}, nil)), ErrInvShardNum, "shard -1")
	refused(t, errorOf(code.Plan(nil, []int{math.MinInt})), ErrInvShardNum, "out of range")
	refused(t, errorOf(code.Plan([]int{1, 1}, nil)), ErrInvalidInput, "twice")
	refused(t, errorOf(code.Plan([]int{0}, []int{0, 1, 2})), ErrTooFewShards, "shard 0")
	refused(t, errorOf(code.PlanWithCosts([]int{0}, nil, []uint32{1})), ErrInvalidInput, "costs")
	refused(t, plan.Run(s[1:4], s[:1]), ErrTooFewShards, "reads has 3")
	refused(t, plan.Run(s[1:5], nil), ErrTooFewShards, "wanted has 0")
	refused(t, plan.Run(s[1:5], short[5:]), ErrShardSize, "99 bytes")
	refused(t, plan.Run(s[1:5], none[:1]), ErrShardSize, "0 bytes")
	refused(t, plan.Run(none[:4], none[:1]), ErrShardNoData, "empty")

	refused(t, errorOf(code.ShardSize(-1)), ErrInvalidInput, "-1")
	refused(t, errorOf(must(New(1, 1)).ShardSize(math.MaxInt)), ErrInvalidInput, "too long")
	refused(t, code.EncodeObjectInto(noise(401), 0, s, RunOptions{}), ErrInvalidShardSize, "401")
	refused(t, code.EncodeObjectInto(object, 30, s, RunOptions{}), ErrInvalidShardSize, "30")
	refused(t, code.EncodeObjectInto(object, -1, s, RunOptions{}), ErrInvalidInput, "-1")
	refused(t, code.EncodeObjectInto(object, 0, short, RunOptions{}), ErrShardSize, "99 bytes")
	refused(t, code.EncodeObjectInto(s[2], 0, s, RunOptions{}), ErrInvalidInput, "overlaps")
	refused(t, errorOf(code.DecodeObject(s, 401)), ErrShortData, "401")
	refused(t, errorOf(code.DecodeObject(s, math.MaxInt)), ErrShortData, "do not hold")
	refused(t, errorOf(code.DecodeObject(s, -1)), ErrInvalidInput, "-1")
	refused(t, code.DecodeObjectInto(none, 0, object), ErrTooFewShards, "missing")
	refused(t, code.DecodeObjectInto(without(s, 0, 1, 2), 0, object), ErrTooFewShards, "shard")
	refused(t, code.DecodeObjectInto(short, 0, object), ErrShardSize, "99 bytes")

	var written bytes.Buffer
	refused(t, errorOf(code.Split(nil)), ErrShortData, "no byte")
	refused(t, code.Join(&written, s[:3], 1), ErrTooFewShards, "3 entries")
	refused(t, code.Join(&written, s, 401), ErrShortData, "401")
	refused(t, code.Join(&written, s, -1), ErrInvalidInput, "-1")
	refused(t, code.Join(&written, with(s, 1, nil), 101), ErrReconstructRequired, "shard 1")
	refused(t, code.Join(&written, with(s, 1, s[1][:0]), 101), ErrReconstructRequired, "shard 1")
	refused(t, code.Join(nil, s, 1), ErrInvalidInput, "writer")

	same(t, append(s, object, written.Bytes()), append(before, nil))
}

func TestShardsStayMissingWhenARepairFails(t *testing.T) {
	code := must(New(4, 2))
	sound := soundStripe(t, code, 100)
	shards := with(without(sound, 0, 1), 2, noise(100)[:0])
	refused(t, code.Reconstruct(shards), ErrTooFewShards, "shard")
	same(t, shards, without(sound, 0, 1, 2))
	if shards[0] != nil || cap(shards[2]) != 100 {
		t.Error("the missing shards are not the slices that they were")
	}
}

func TestACodeWithoutParity(t *testing.T) {
	code := must(New(256, 0))
	shards := must(code.Split(noise(1000)))
	ok(t, code.Encode(shards))
	ok(t, code.EncodeIdx(shards[0], 0, nil))
	ok(t, code.Update(shards, shards))
	ok(t, code.Reconstruct(shards))
	if !must(code.Verify(shards)) || code.TotalShards() != 256 || code.ParityShards() != 0 {
		t.Error("the stripe is not 256 sound data shards")
	}
	refused(t, code.Encode(without(shards, 3)), ErrShardSize, "")
	refused(t, code.Reconstruct(without(shards, 3)), ErrTooFewShards, "")
	refused(t, errorOf(code.Plan(nil, nil)), ErrNotSupported, "parity")
	refused(t, errorOf(code.EncodeObject(nil)), ErrNotSupported, "parity")
}

// Reflection finds the methods, so a new one is tried too. A panic or a fault fails the test.
func TestNoArgumentCrashesAMethod(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	code := must(New(3, 2))
	receivers := []any{
		code, must(New(5, 0)), must(NewCode("2+2+1")), &Code{}, (*Code)(nil),
		must(code.Plan([]int{0, 4}, []int{0, 4})), &Plan{}, (*Plan)(nil),
	}
	succeeded := map[string]bool{}
	for _, receiver := range receivers {
		value := reflect.ValueOf(receiver)
		for number := range value.NumMethod() {
			method, name := value.Method(number), value.Type().Method(number).Name
			for range 2000 {
				arguments := make([]reflect.Value, method.Type().NumIn())
				for place := range arguments {
					arguments[place] = anyValue(random, method.Type().In(place))
				}
				results := method.Call(arguments)
				_, failed := results[len(results)-1].Interface().(error)
				succeeded[name] = succeeded[name] || !failed
			}
		}
	}
	for name, did := range succeeded {
		if !did {
			t.Errorf("every call of %s was refused, so none reached the library", name)
		}
	}
}

// anyValue makes a value that is mostly plausible, so that a call gets past the first checks.
func anyValue(random *rand.Rand, kind reflect.Type) reflect.Value {
	value := reflect.New(kind).Elem()
	choose := func(numbers ...int) int { return numbers[random.IntN(len(numbers))] }
	switch kind.Kind() {
	case reflect.Int:
		value.SetInt(int64(choose(0, 0, 0, 1, 2, 4, 8, 25, -1, math.MaxInt, math.MinInt)))
	case reflect.Bool:
		value.SetBool(choose(0, 1) == 1)
	case reflect.Interface:
		if choose(0, 1) == 1 {
			value.Set(reflect.ValueOf(io.Discard))
		}
	case reflect.Struct:
		for field := range kind.NumField() * choose(0, 1) {
			value.Field(field).Set(anyValue(random, kind.Field(field).Type))
		}
	case reflect.Slice:
		count := choose(0, 1, 2, 2, 3, 3, 5, 5, 5, 6)
		if kind.Elem().Kind() == reflect.Uint8 {
			count = choose(8, 8, 8, 8, 8, 8, 8, 8, 8, 0, 0, 7)
		}
		if count == 0 && choose(0, 1) == 0 {
			break
		}
		value.Set(reflect.MakeSlice(kind, count, count+choose(0, 8)))
		for place := range count {
			value.Index(place).Set(anyValue(random, kind.Elem()))
		}
	}
	return value
}
