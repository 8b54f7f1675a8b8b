# Every daemon says hello each second, where it has such a setting, and is otherwise as Debian ships it.
version: 1
description: Five mesh routing daemons on 25 moving nodes, of which two fail
duration: 40s
warmup: 20s
area: {width: 800, height: 800}
radio: {range: 250, delay: 2ms}

programs:
  babeld:
    package: babeld
    command: [babeld, -h, "1", -c, babeld.conf, -I, "", -S, babeld.state]
    files:
      babeld.conf:
        text: |
          interface wlan0 type wireless
          redistribute local ip {ip}/32 allow
          redistribute local deny
  bird-babel:
    package: bird2
    command: [bird, -f, -c, bird.conf, -s, bird.ctl]
    files:
      bird.conf:
        text: |
          log stderr all;
          router id {ip};
          protocol device {}
          protocol static { ipv4; route {ip}/32 via "wlan0"; }
          protocol kernel { ipv4 { export where source = RTS_BABEL; }; }
          protocol babel {
            ipv4 { export all; };
            interface "wlan0" { type wireless; hello interval 1 s; };
          }
  bird-ospf:
    package: bird2
    command: [bird, -f, -c, bird.conf, -s, bird.ctl]
    files:
      bird.conf:
        # Not every node hears every other, so the radio is point-to-multipoint, and BIRD needs a list of all.
        text: |
          log stderr all;
          router id {ip};
          protocol device {}
          protocol kernel { ipv4 { export where source = RTS_OSPF && gw != 0.0.0.0; }; }
          protocol ospf v2 {
            area 0 {
              interface "wlan0" {
                type ptmp; hello 1; poll 1; dead count 4;
                neighbors {
                  {mesh.ip};
                };
              };
            };
          }
  batmand:
    package: batmand
    # Any level of debugging keeps it in the foreground, and this one logs only changes of route.
    command: [batmand, -d, "3", -o, "1000", wlan0]
    private: [/run]
  yggdrasil:
    package: yggdrasil
    command: [yggdrasil, -useconffile, yggdrasil.conf]
    interface: tun0
    files:
      yggdrasil.conf:
        text: |
          {
            Peers: []
            AdminListen: none
            IfName: tun0
            MulticastInterfaces: [{Regex: "^wlan0$", Beacon: true, Listen: true}]
          }

nodes:
  mesh:
    count: 25
    placement: connected
    mobility: {model: waypoint, speed: 5, pause: 0s}
    program: babeld
traffic:
  probes: {pairs: 50, interval: 200ms, min_hops: 2}
events:
  - {at: 10s, kill: [mesh-0, mesh-1]}

sweep:
  nodes.mesh.program: [babeld, bird-babel, bird-ospf, batmand, yggdrasil]
  nodes.mesh.mobility.speed: [1, 5, 15]
  seed: 1..5
figures:
  - {name: delivery, x: nodes.mesh.mobility.speed, y: delivery_rate, x_label: speed (m/s)}
  - {name: stretch, x: nodes.mesh.mobility.speed, y: path_stretch, x_label: speed (m/s)}
  - {name: convergence, x: nodes.mesh.mobility.speed, y: convergence_s, x_label: speed (m/s)}
  - {name: overhead, x: nodes.mesh.mobility.speed, y: program_bytes, x_label: speed (m/s), log_y: true}
  - {name: over-time, x: time, y: delivery_rate, where: nodes.mesh.mobility.speed=1, title: Delivery at 1 m/s; two nodes fail at 10 s}
