package curvelrc

// #include "call.h"
import "C"

import (
	"runtime"
	"slices"
	"unsafe"
)

// A Plan is a way to compute some shards from others. Make it once for a pattern of losses, with
// [Code.Plan], and run it on every stripe. It may outlive its code.
type Plan struct {
	owner          *owner
	reads          []int
	wanted, shards int
}

// Plan finds how to get the shards numbered want while those numbered missing cannot be read. It
// repairs inside groups where it can, and reads at most k shards.
//
// If the readable shards do not determine the wanted ones, it gives [ErrTooFewShards].
func (c *Code) Plan(want, missing []int) (*Plan, error) {
	return c.PlanWithCosts(want, missing, nil)
}

// PlanWithCosts is [Code.Plan] with a cost for reading each shard of the stripe, such as more for
// one in another rack. The choice is optimal when all data is wanted, and for one shard of
// Reed-Solomon. Otherwise it is a heuristic.
func (c *Code) PlanWithCosts(want, missing []int, costs []uint32) (*Plan, error) {
	if err := c.checkParity(); err != nil {
		return nil, err
	}
	numbers, err := shardNumbers(slices.Concat(want, missing), c.n)
	if err != nil {
		return nil, err
	}
	result := C.new_plan((*C.clrc_code)(c.owner.handle),
		firstNumber(numbers), C.size_t(len(want)),
		firstNumber(numbers[len(want):]), C.size_t(len(missing)),
		firstNumber(costs), C.size_t(len(costs)))
	runtime.KeepAlive(c.owner)
	return planOf(result, len(want), c.n)
}

// Part is the share of a plan that falls to a machine that holds those shards. It reads the ones
// that the plan reads, and gives a partial sum for each wanted shard. Over parts that hold each read
// once, the XOR of the sums is the shard.
//
// All parts must come from plans with the same reads, or the shard is wrong with no error. So send
// each machine [Plan.Reads], and let it plan with every other shard missing.
func (p *Plan) Part(shards []int) (*Plan, error) {
	if p == nil || p.owner == nil {
		return nil, refuse(ErrInvalidInput, "the plan was not made by Code.Plan")
	}
	numbers, err := shardNumbers(shards, p.shards)
	if err != nil {
		return nil, err
	}
	result := C.plan_part((*C.clrc_plan)(p.owner.handle), firstNumber(numbers), C.size_t(len(numbers)))
	runtime.KeepAlive(p.owner)
	return planOf(result, p.wanted, p.shards)
}

func shardNumbers(shards []int, count int) ([]uint32, error) {
	numbers := make([]uint32, len(shards))
	for place, shard := range shards {
		if shard < 0 || shard >= count {
			return nil, refuse(ErrInvShardNum, "shard %d is out of range: this code has %d", shard, count)
		}
		numbers[place] = uint32(shard)
	}
	return numbers, nil
}

func planOf(result C.outcome, wanted, shards int) (*Plan, error) {
	if _, err := answer(result); err != nil {
		return nil, err
	}
	p := &Plan{wanted: wanted, shards: shards}
	if count := C.clrc_plan_read_count(result.plan); count != 0 {
		p.reads = toInts(unsafe.Slice((*uint32)(C.clrc_plan_reads(result.plan)), count))
	}
	p.owner = own(unsafe.Pointer(result.plan), freePlan, 1024+8*len(p.reads)*min(wanted, 64))
	return p, nil
}

func freePlan(plan unsafe.Pointer) { C.clrc_plan_free((*C.clrc_plan)(plan)) }

// Reads gives the numbers of the shards to read, in ascending order.
func (p *Plan) Reads() []int {
	if p == nil {
		return nil
	}
	return slices.Clone(p.reads)
}

// Run fills a buffer for each wanted shard, in the order of want, from one for each number of
// [Plan.Reads]. All have one size. It allocates nothing.
func (p *Plan) Run(reads, wanted [][]byte) error {
	return p.run(&C.request{operation: C.RUN_PLAN}, reads, wanted)
}

// RunWith is [Plan.Run] with options. The CRCs are those of the reads and then of the wanted.
func (p *Plan) RunWith(reads, wanted [][]byte, options RunOptions) error {
	r := C.request{operation: C.RUN_PLAN_WITH}
	if err := options.addTo(&r); err != nil {
		return err
	}
	return p.run(&r, reads, wanted)
}

func (p *Plan) run(r *C.request, reads, wanted [][]byte) error {
	switch {
	case p == nil || p.owner == nil:
		return refuse(ErrInvalidInput, "the plan was not made by Code.Plan")
	case len(reads) != len(p.reads):
		return refuseCount("reads", len(reads), len(p.reads))
	case len(wanted) != p.wanted:
		return refuseCount("wanted", len(wanted), p.wanted)
	}
	size := max(firstSize(reads), firstSize(wanted))
	if size == 0 && len(wanted) != 0 {
		return refuse(ErrShardNoData, "every entry of reads and wanted is empty")
	}
	r.len = C.size_t(size)
	_, err := p.owner.call(r, reads, wanted, noGaps)
	return err
}
