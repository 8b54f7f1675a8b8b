package compare

// The tests that make real runs are outside this package, since airbed/testbed imports it.
var Must, MustCompare, WorseIn, ChangeOf = must, mustCompare, worseIn, changeOf
