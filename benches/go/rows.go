package main

import (
	"fmt"
	"slices"
	"strings"
)

type shape struct{ k, m int }

func (s shape) String() string { return fmt.Sprintf("%d+%d", s.k, s.m) }

type size struct {
	name string
	// The bytes of a shard on lines, and of a packed one. Packed shards of a power of two would
	// lie on lines too, so those have a few bytes more, or 0 for no row.
	onLines, packed int
}

func (s size) String() string { return strings.ReplaceAll(s.name, " ", "") }

type work string

const (
	encode  work = "encode"
	rebuild work = "rebuild"
	// New, and then one encode.
	fresh work = "new"
)

type layout string

const (
	packed  layout = "packed"
	onLines layout = "lines"
)

var (
	works   = []work{encode, rebuild, fresh}
	layouts = []layout{packed, onLines}
	shapes  = []shape{{4, 2}, {6, 3}, {7, 2}, {8, 4}, {10, 4}, {12, 4}}
	sizes   = []size{
		{"4 KiB", 4 << 10, 0},
		{"20 KB", 20_006, 20_006},
		// MinIO's block of 1 MiB, in 12 data shards.
		{"87 KB", 87_382, 87_382},
		{"256 KiB", 256 << 10, 0},
		{"1 MiB", 1 << 20, 1<<20 + 22},
	}
)

// A row is one contest.
type row struct {
	work   work
	layout layout
	shape  shape
	size   size
}

func (r row) String() string {
	return fmt.Sprint(r.work, ",", r.layout, ",", r.shape, ",", r.size)
}

func (r row) shardBytes() int {
	if r.layout == packed {
		return r.size.packed
	}
	return r.size.onLines
}

// target is the ratio to the peer that the row should reach. Within 3% counts as level.
func (r row) target() float64 {
	switch {
	case r.work == encode && r.shape == shape{12, 4} && r.size.name == "87 KB":
		return 2
	case r.work == fresh:
		return 0.97
	case r.size.name == "4 KiB":
		return 0.8
	case r.size.name == "256 KiB":
		return 0.9
	}
	return 0.97
}

// choose gives the rows that a filter names. Words of one kind, such as two shapes, add up, and
// words of different kinds narrow the choice.
func choose(filter string) ([]row, error) {
	words := strings.FieldsFunc(filter, func(r rune) bool { return r == ',' })
	if err := checkWords(words, allWords()); err != nil {
		return nil, err
	}
	var rows []row
	for _, work := range named(works, words) {
		for _, layout := range named(layouts, words) {
			for _, shape := range named(shapes, words) {
				for _, size := range named(sizes, words) {
					if r := (row{work, layout, shape, size}); r.shardBytes() != 0 {
						rows = append(rows, r)
					}
				}
			}
		}
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("no row is %s", filter)
	}
	return rows, nil
}

func checkWords(words, known []string) error {
	for _, word := range words {
		if !slices.Contains(known, word) {
			return fmt.Errorf("%q is none of %s", word, strings.Join(known, " "))
		}
	}
	return nil
}

// named gives the values that are among the words, or all of them if none is.
func named[T any](values []T, words []string) []T {
	some := slices.DeleteFunc(slices.Clone(values), func(value T) bool {
		return !slices.Contains(words, fmt.Sprint(value))
	})
	if len(some) == 0 {
		return values
	}
	return some
}

func allWords() []string {
	return slices.Concat(names(works), names(layouts), names(shapes), names(sizes))
}

func names[T any](values []T) (words []string) {
	for _, value := range values {
		words = append(words, fmt.Sprint(value))
	}
	return words
}
