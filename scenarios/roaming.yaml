version: 1
description: A call and a download go on while a client moves from one babeld router to another
duration: 16s
warmup: 3s
area: {width: 700, height: 300}
radio: {range: 250, delay: 2ms, rate: 11Mbit}

#              server-0
#             /        \
#     routers-0        routers-1
#         |
#      client-0  ───▶
#
# The client hears both routers from 5 s on, and loses the first at 7 s.
programs:
  babeld:
    package: babeld
    command: [babeld, -h, "0.25", -M, "0", -c, babeld.conf, -I, "", -S, babeld.state]
    files:
      babeld.conf:
        text: |
          interface wlan0 type wireless
          redistribute local ip {ip}/32 allow
          redistribute local deny
nodes:
  server: {placement: [[350, 300]], program: babeld}
  routers: {placement: [[180, 150], [520, 150]], program: babeld}
  client:
    placement: [[170, 0]]
    mobility: {model: path, path: [{at: 12s, to: [530, 0]}]}
    program: babeld
traffic:
  probes: {pairs: all, among: [client, server], interval: 100ms}
  flows:
    call: {from: client-0, to: server-0, protocol: udp, rate: 64kbit, size: 160}
    download: {from: server-0, to: client-0, protocol: tcp, rate: 2Mbit}
expect:
  flow.call.delivery_rate: ">= 0.8"
  flow.call.outage_max_s: "< 3"
  flow.download.goodput_mbit: ">= 1.5"
