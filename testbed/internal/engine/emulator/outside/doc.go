// Package outside holds only tests and benchmarks. They drive the airbed command from the host, as a
// user does, for the promises that cannot be seen from inside the sandbox.
package outside
