package curvelrc

// #include "call.h"
import "C"

import "runtime"

// Place gives each shard a failure domain, such as a host or a rack: a number below domains. With
// local groups it matters which shards fail together, so do not just fill the domains in order.
//
// The domains get equally many shards, give or take one. It aims first to survive the most domains,
// and then for repairs that read from the fewest others. A later release may find a better answer,
// so store it.
func (c *Code) Place(domains int) ([]int, error) {
	if err := c.checkParity(); err != nil {
		return nil, err
	}
	if domains < 0 {
		return nil, refuse(ErrInvalidInput, "the count of domains %d is negative", domains)
	}
	domainOf := make([]uint32, c.n)
	_, err := answer(C.place((*C.clrc_code)(c.owner.handle), C.size_t(domains), firstNumber(domainOf), C.size_t(c.n)))
	runtime.KeepAlive(c.owner)
	if err != nil {
		return nil, err
	}
	return toInts(domainOf), nil
}

// Tolerance judges a placement, which gives each shard any number as its domain. Any lower domains
// may fail together, and some upper+1 may not. The two are equal wherever a search is quick.
func (c *Code) Tolerance(domainOf []int) (lower, upper int, err error) {
	if err := c.checkParity(); err != nil {
		return 0, 0, err
	}
	// The library's domains have 32 bits, so each gets the place of its last shard as its number.
	last, numbers := map[int]uint32{}, make([]uint32, len(domainOf))
	for shard, domain := range domainOf {
		last[domain] = uint32(shard)
	}
	for shard, domain := range domainOf {
		numbers[shard] = last[domain]
	}
	result := C.tolerance((*C.clrc_code)(c.owner.handle), firstNumber(numbers), C.size_t(len(numbers)))
	runtime.KeepAlive(c.owner)
	lower, err = answer(result)
	return lower, int(result.upper), err
}
