"""Prints the seconds that Mininet takes to start N hosts on one Linux bridge.

Run it in network and PID namespaces of its own, whose end cleans up after it.
"""
import sys
import time

from mininet.log import setLogLevel
from mininet.net import Mininet
from mininet.nodelib import LinuxBridge
from mininet.topo import SingleSwitchTopo

setLogLevel("error")
# Otherwise Mininet raises the host's sysctls.
Mininet.inited = True

start = time.monotonic()
net = Mininet(topo=SingleSwitchTopo(int(sys.argv[1])), switch=LinuxBridge, controller=None)
net.start()
seconds = time.monotonic() - start

if net.ping([net.hosts[0], net.hosts[-1]], timeout="2") != 0:
    sys.exit("Mininet's hosts cannot reach each other")
print(seconds)
