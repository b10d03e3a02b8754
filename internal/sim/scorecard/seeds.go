package main

import (
	"fmt"
	"math/rand/v2"
	"strconv"
)

const (
	// tuningSeed starts the seeds for everyday work. The evaluation's start at 1001.
	tuningSeed = 101
	// A fresh first seed has nine digits, so nothing has been tuned or published on it.
	leastFreshSeed = 100_000_000
)

// chooseSeeds returns consecutive seeds from a first, which is a number, "fresh" or empty.
func chooseSeeds(first string, runs int) (seeds []uint64, err error) {
	if runs < 2 {
		return nil, fmt.Errorf("RUNS=%d gives no interval: use 2 or more", runs)
	}
	var from uint64
	switch first {
	case "":
		from = tuningSeed
	case "fresh":
		from = leastFreshSeed + rand.Uint64N(9*leastFreshSeed)
	default:
		if from, err = strconv.ParseUint(first, 10, 63); err != nil {
			return nil, fmt.Errorf("SEED=%s is no seed: use a whole number, or SEED=fresh", first)
		}
	}
	for i := range uint64(runs) {
		seeds = append(seeds, from+i)
	}
	return seeds, nil
}
