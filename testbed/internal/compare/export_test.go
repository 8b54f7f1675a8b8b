package compare

import (
	"os"
	"testing"
)

// The tests that make real runs are outside this package, since airbed/testbed imports it.
var Must, MustCompare, WorseIn, ChangeOf = must, mustCompare, worseIn, changeOf

// SweepOf makes a sweep of so many seeds, whose runs are the folders that run returns.
func SweepOf(t *testing.T, seeds int, run func(i int) string) string {
	dir := writeSweep(t, 1, seedsTo(uint64(seeds)), func(uint64) metrics { return metrics{} })
	replaceRuns(t, dir, func(folder string, i int) { must(t, os.Rename(run(i), folder)) })
	return dir
}
