package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"

	"curvelrc"

	"github.com/klauspost/reedsolomon"
)

// A wideCode races against klauspost's Leopard modes at the same n and k. The two have different
// parity, so each is checked by rebuilding lost data from its own.
type wideCode struct {
	name, spec string
	// The data shards that a decode has lost.
	lost int
	// The ratios that encoding should reach on shards of up to 1 KiB, and on longer ones.
	targets [2]float64
}

var (
	wideCodes = []wideCode{
		{"32+32", "32+32", 32, [2]float64{2.5, 1.35}},
		{"64+64", "64+64", 64, [2]float64{2.5, 1.35}},
		{"128+128", "128+128", 128, [2]float64{2.2, 1.35}},
		{"64+32", "64+32", 32, [2]float64{1.15, 1.15}},
		{"100+50", "100+50", 50, [2]float64{1.15, 1.15}},
		{"256+256", "256+256", 256, [2]float64{1.15, 1.15}},
		{"1000+200", "1000+200", 200, [2]float64{1.15, 1.15}},
		{"2048+2048", "2048+2048", 2048, [2]float64{1.15, 1.15}},
		{"hermitian-256", "hermitian:q=256,k=2048", 365, [2]float64{1.4, 1.4}},
		{"curve-256", "curve:q=256,A=y^17,B=x^16+x,m=3730", 365, [2]float64{1.4, 1.4}},
		{"hermitian-64", "hermitian:q=64,k=400", 80, [2]float64{1.15, 1.15}},
		{"tamo-barg", "tamo-barg:q=65536,r=15,k=900,fibres=64", 60, [2]float64{1.15, 1.15}},
	}
	wideSizes = []int{512, 1 << 10, 4 << 10, 8 << 10, 32 << 10}
	wideWorks = []string{"encode", "kept", "new"}
)

// Larger stripes are left out.
const widestStripe = 40 << 20

func raceWide(filter string, p pace) error {
	words := strings.FieldsFunc(filter, func(r rune) bool { return r == ',' })
	var codeNames []string
	for _, code := range wideCodes {
		codeNames = append(codeNames, code.name)
	}
	if err := checkWords(words, slices.Concat(wideWorks, codeNames, names(wideSizes))); err != nil {
		return err
	}
	sizes := named(wideSizes, words)
	titles := map[string]string{"encode": "Encode", "kept": "Decode, a kept plan", "new": "Decode, a new plan"}
	for _, work := range named(wideWorks, words) {
		printHead(titles[work], names(sizes))
		for _, name := range named(codeNames, words) {
			code := wideCodes[slices.Index(codeNames, name)]
			fmt.Printf("| %s |", name)
			for _, size := range sizes {
				runtime.GC()
				if err := code.printCell(work, size, p); err != nil {
					return fmt.Errorf("%s, %s, %d bytes: %w", work, name, size, err)
				}
			}
			fmt.Println()
		}
	}
	return nil
}

func leopard(k, m int, keepsPlans bool) (reedsolomon.Encoder, error) {
	block := 1
	for block < m {
		block *= 2
	}
	field := reedsolomon.WithLeopardGF(true)
	if k+block > 256 {
		field = reedsolomon.WithLeopardGF16(true)
	}
	// Over GF(256), its cache of inversions is its kept plan.
	return reedsolomon.New(k, m, field, reedsolomon.WithInversionCache(keepsPlans), reedsolomon.WithMaxGoroutines(1))
}

func (w wideCode) printCell(work string, size int, p pace) error {
	ours, err := curvelrc.NewCode(w.spec)
	if err != nil {
		return err
	}
	k, n := ours.DataShards(), ours.TotalShards()
	// Both have whole symbols and whole lines in this length.
	for size%ours.ShardSizeMultiple() != 0 || size%64 != 0 {
		size++
	}
	if n*size > widestStripe {
		fmt.Print(" |")
		return nil
	}
	theirs, err := leopard(k, n-k, work != "new")
	if err != nil {
		return err
	}
	lost := rand.New(rand.NewChaCha8([32]byte{5})).Perm(k)[:w.lost]
	slices.Sort(lost)
	var calls [2]func() error
	for side, coder := range []reedsolomon.Encoder{ours, theirs} {
		shards := reedsolomon.AllocAligned(n, size)
		random := rand.NewChaCha8([32]byte{})
		for _, shard := range shards[:k] {
			random.Read(shard)
		}
		data := bytes.Join(shards[:k], nil)
		encode := func() error { return coder.Encode(shards) }
		decode := func() error {
			for _, shard := range lost {
				shards[shard] = shards[shard][:0]
			}
			return coder.ReconstructData(shards)
		}
		if side == 0 && work == "new" {
			decode = func() error { return decodeByNewPlan(ours, shards, lost) }
		}
		if err := encode(); err != nil {
			return err
		}
		for _, shard := range lost {
			clear(shards[shard])
		}
		if err := decode(); err != nil {
			return err
		}
		if !bytes.Equal(bytes.Join(shards[:k], nil), data) {
			return fmt.Errorf("%T rebuilt wrong bytes", coder)
		}
		calls[side] = decode
		if work == "encode" {
			calls[side] = encode
		}
	}
	speeds, err := takeTurns(calls, k*size, p)
	target := 1.0
	if work == "encode" {
		target = w.targets[min(size/2048, 1)]
	}
	printCell(speeds, target)
	return err
}

func decodeByNewPlan(code *curvelrc.Code, shards [][]byte, lost []int) error {
	plan, err := code.Plan(lost, lost)
	if err != nil {
		return err
	}
	pick := func(numbers []int) (picked [][]byte) {
		for _, number := range numbers {
			picked = append(picked, shards[number])
		}
		return picked
	}
	return plan.Run(pick(plan.Reads()), pick(lost))
}
