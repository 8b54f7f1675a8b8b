# At this rate the download takes 8 s or more, so the kill comes amid it.
duration: 8s
area: {width: 400, height: 200}
radio: {range: 210, delay: 2ms, rate: 1Mbit}
nodes:
  super: {placement: [[100, 100], [300, 100]]}
  phones: {role: leaf, placement: [[100, 110], [300, 110]]}
scheme: {name: georoy}
workload: {keys: 0, rate: 0, downloads: {count: 1, size: 1MB, timeout: 90s}}
events:
  - {at: 4s, kill: phones}
  - {at: 5s, start: phones}
expect:
  download_success_rate: "== 1"
