// Command airbed runs real programs on an emulated wireless multi-hop network.
package main

import "airbed/testbed"

func main() { testbed.Main() }
