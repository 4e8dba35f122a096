// Command race times the Go package against klauspost/reedsolomon, on one thread, and prints
// Markdown tables. It fails if the bytes differ, and never on speed. `make bench-go` runs it.
package main

import (
	"flag"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"curvelrc"

	"github.com/klauspost/cpuid/v2"
)

func main() {
	quick := flag.Bool("quick", false, "take fewer and shorter samples")
	only := flag.String("only", "", "run the rows that match these `words`, joined by commas: "+
		strings.Join(allWords(), " "))
	wide := flag.Bool("wide", false, "race wide and long codes against the Leopard modes, with other words for --only")
	flag.Parse()
	p := pace{rounds: 21, batch: 3 * time.Millisecond}
	if *quick {
		p = pace{rounds: 7, batch: time.Millisecond}
	}
	if err := run(*only, *wide, p); err != nil {
		fmt.Fprintln(os.Stderr, "race:", err)
		os.Exit(1)
	}
}

func run(filter string, wide bool, p pace) error {
	if flag.NArg() > 0 {
		return fmt.Errorf("%q is no option: see --help", flag.Arg(0))
	}
	code, err := curvelrc.New(4, 2)
	if err != nil {
		return err
	}
	fmt.Printf("%s (family %d, model %d), back end %s, %s, klauspost/reedsolomon %s, one thread.\n",
		cpuid.CPU.BrandName, cpuid.CPU.Family, cpuid.CPU.Model, code.Backend(), runtime.Version(), peerVersion())
	fmt.Printf("A cell has the ratio, and then our GB/s and the peer's: medians of %d turns each.\n", p.rounds)
	fmt.Println("A ratio in bold is below its target.")

	runtime.LockOSThread()
	if wide {
		return raceWide(filter, p)
	}
	rows, err := choose(filter)
	if err != nil {
		return err
	}
	var table []result
	for place, r := range rows {
		// The garbage of the last row is not collected on this one's time.
		runtime.GC()
		timed, err := race(r, p)
		if err != nil {
			return fmt.Errorf("%v: %w", r, err)
		}
		table = append(table, timed)
		if next := place + 1; next == len(rows) || rows[next].work != r.work || rows[next].layout != r.layout {
			printTable(table)
			table = nil
		}
	}
	return nil
}

func peerVersion() string {
	if build, ok := debug.ReadBuildInfo(); ok {
		for _, module := range build.Deps {
			if module.Path == "github.com/klauspost/reedsolomon" {
				return module.Version
			}
		}
	}
	return "of an unknown version"
}

// printTable prints the results of one work on one layout: a line for each shape, and a column
// for each size.
func printTable(table []result) {
	title := map[work]string{encode: "Encode", rebuild: "Rebuild one", fresh: "New and one encode"}[table[0].work] +
		map[layout]string{packed: ", packed", onLines: ", on lines"}[table[0].layout]
	var columns []string
	for _, r := range table {
		if r.shape == table[0].shape {
			columns = append(columns, r.size.name)
		}
	}
	printHead(title, columns)
	for line := range slices.Chunk(table, len(columns)) {
		fmt.Printf("| %v |", line[0].shape)
		for _, r := range line {
			printCell(r.speeds, r.target())
		}
		fmt.Println()
	}
}

func printHead(title string, columns []string) {
	fmt.Printf("\n| %s | %s |\n|%s\n", title, strings.Join(columns, " | "), strings.Repeat("---|", len(columns)+1))
}

func printCell(speeds [2]float64, target float64) {
	ratio, mark := speeds[0]/speeds[1], ""
	if ratio < target {
		mark = "**"
	}
	fmt.Printf(" %s%.2f%s (%.3g, %.3g) |", mark, ratio, mark, speeds[0], speeds[1])
}
