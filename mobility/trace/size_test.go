package trace

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"testing"
)

var bulkFormats = []string{"ns2", "bonnmotion", "sumo", "gpx", "one", "csv"}

// writeBulk writes a trace of 1,000 nodes and about size bytes, and returns its path and true size.
func writeBulk(t testing.TB, format string, size int) (string, int) {
	const nodes = 1000
	file, err := os.Create(filepath.Join(t.TempDir(), "bulk"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	out, written, random := bufio.NewWriter(file), 0, rand.New(rand.NewPCG(1, 1))
	put := func(format string, args ...any) {
		n, _ := fmt.Fprintf(out, format, args...)
		written += n
	}
	put("%s", map[string]string{"sumo": "<fcd-export>\n", "gpx": "<gpx>\n", "one": "0 1000 0 5000 0 5000\n", "csv": "node,time,x,y\n"}[format])
	for step := 0; written < size; step++ {
		if format == "sumo" {
			put("<timestep time=\"%d.00\">\n", step)
		}
		put("%s", map[string]string{"gpx": "<trk><trkseg>\n"}[format])
		for i := range nodes {
			switch x, y := 5000*random.Float64(), 5000*random.Float64(); {
			case format == "ns2" && step == 0:
				put("$node_(%d) set X_ %.12f\n$node_(%[1]d) set Y_ %.12[3]f\n", i, x, y)
			case format == "ns2":
				put("$ns_ at %.12f \"$node_(%d) setdest %.12f %.12f %.12f\"\n", float64(step)+random.Float64(), i, x, y, 20*random.Float64())
			case format == "bonnmotion":
				put("%v %v %v ", float64(i)+random.Float64(), x, y)
			case format == "sumo":
				put("<vehicle id=\"v%d\" x=\"%.2f\" y=\"%.2f\" angle=\"90.00\" type=\"car\" speed=\"1.00\" lane=\"a_0\"/>\n", i, x, y)
			case format == "gpx":
				put("<trkpt lat=\"%.6f\" lon=\"%.6f\"><ele>5</ele><time>2024-01-31T12:%02d:%02dZ</time></trkpt>\n", 48+y/1e7, 11+x/1e7, i/60, i%60)
			case format == "one":
				put("%d.0 %d %v %v\n", step, i, x, y)
			default:
				put("%d,%d.0,%.2f,%.2f\n", i, step, x, y)
			}
		}
		put("%s", map[string]string{"sumo": "</timestep>\n", "gpx": "</trkseg></trk>\n", "bonnmotion": "\n"}[format])
	}
	put("%s", map[string]string{"sumo": "</fcd-export>\n", "gpx": "</gpx>\n"}[format])
	if err := out.Flush(); err != nil {
		t.Fatal(err)
	}
	return file.Name(), written
}

func TestATraceKeepsLessMemoryThanItsFile(t *testing.T) {
	inUse := func() int {
		var stats runtime.MemStats
		// What a sync.Pool holds outlives one collection.
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	for _, format := range bulkFormats {
		path, size := writeBulk(t, format, 4e6)
		before := inUse()
		trace, err := Load(path, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if kept := inUse() - before; kept > size*2/3 {
			t.Errorf("%s: %d bytes are kept of a file of %d", format, kept, size)
		}
		runtime.KeepAlive(trace)
	}
}

// BenchmarkLoad loads each file in a process of its own, to report that process's peak memory as a
// share of the file's size.
func BenchmarkLoad(b *testing.B) {
	if path := os.Getenv("BULK_TRACE"); path != "" {
		trace, err := Load(path, Options{})
		if err != nil {
			b.Fatal(err)
		}
		play(b, trace, Playback{Start: trace.To / 2, Until: 60})
		status, _ := os.ReadFile("/proc/self/status")
		fmt.Printf("%s\n", status)
		return
	}
	for _, format := range bulkFormats {
		for _, megabytes := range []int{20, 200} {
			b.Run(fmt.Sprintf("%s/%dMB", format, megabytes), func(b *testing.B) {
				path, size := writeBulk(b, format, megabytes*1e6)
				for b.Loop() {
					child := exec.Command(os.Args[0], "-test.run=^$", "-test.bench=^BenchmarkLoad$", "-test.benchtime=1x")
					child.Env = append(os.Environ(), "BULK_TRACE="+path)
					output, err := child.CombinedOutput()
					peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(output)
					if err != nil || peak == nil {
						b.Fatalf("%v\n%s", err, output)
					}
					kilobytes, _ := strconv.ParseFloat(string(peak[1]), 64)
					cpu := child.ProcessState.UserTime() + child.ProcessState.SystemTime()
					b.ReportMetric(kilobytes*1024/float64(size), "memory/size")
					b.ReportMetric(float64(cpu)/float64(size), "cpu-ns/byte")
				}
			})
		}
	}
}
