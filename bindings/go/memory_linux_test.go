package curvelrc_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"testing"

	"curvelrc"
)

// residentBytes collects first, so that Go's own garbage does not count.
func residentBytes() int {
	debug.FreeOSMemory()
	var all, resident int
	must(fmt.Sscan(string(must(os.ReadFile("/proc/self/statm"))), &all, &resident))
	return resident * os.Getpagesize()
}

// The collector does not see the library's memory, so only the process's size shows a leak. The
// values that are kept use up what malloc had to spare, and tell how much a leak would take.
func TestCodesAndPlansAreFreedWithoutAClose(t *testing.T) {
	// Each thread has an arena of its own in malloc.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	code, lost := must(curvelrc.New(200, 40)), rand.Perm(200)[:40]
	var kept []any
	for name, makeOne := range map[string]func() any{
		"codes": func() any { return must(curvelrc.New(130+rand.IntN(70), 20+rand.IntN(30))) },
		"plans": func() any { return must(code.Plan(lost, lost)) },
	} {
		start, count := residentBytes(), 0
		// This is far more than the codes that the package keeps.
		const enough = 64 << 20
		for ; residentBytes() < start+enough; count++ {
			for range 10 {
				kept = append(kept, makeOne())
			}
		}
		start = residentBytes()
		for range count {
			for range 10 {
				makeOne()
			}
			runtime.GC()
		}
		if growth := residentBytes() - start; growth > enough/2 {
			t.Errorf("%d %s that were dropped still take %d bytes", 10*count, name, growth)
		}
	}
	runtime.KeepAlive(kept)
}

// No code here is made twice in a row, so only the collector's own pace can keep them few.
func TestALoopOfNewCodesStaysSmall(t *testing.T) {
	start, most := residentBytes(), 0
	for round := range 30_000 {
		must(curvelrc.New(1+round%40, 1+round/40%8))
		var all, resident int
		if round%500 == 0 {
			must(fmt.Sscan(string(must(os.ReadFile("/proc/self/statm"))), &all, &resident))
			most = max(most, resident*os.Getpagesize()-start)
		}
	}
	if most > 100<<20 {
		t.Errorf("the process grew by %d MiB", most>>20)
	}
}
