package report

import (
	"html/template"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"airbed/testbed/internal/metric"
	"airbed/testbed/internal/results"
	"airbed/testbed/internal/results/audit"
	"airbed/testbed/internal/scenario"
	"airbed/testbed/internal/workload/catalog"
	"airbed/testbed/internal/workload/traffic"
)

// headlines are shown first, the first few that were measured.
var headlines = []figure{
	{Name: "success_rate", Meaning: "lookups found"},
	{Name: "lookups", Meaning: "lookups"},
	{Name: "delivery_rate", Meaning: "probes delivered"},
	{Name: "latency_p50_ms", Meaning: "median latency"},
	{Name: "handoffs", Meaning: "handoffs"},
	{Name: "handoff_gap_p95_ms", Meaning: "handoff gap, p95"},
	{Name: "probe_delay_p50_ms", Meaning: "median delay"},
	{Name: "path_stretch", Meaning: "path stretch"},
	{Name: "convergence_s", Meaning: "convergence"},
	{Name: "hops_mean", Meaning: "mean hops"},
	{Name: "search_overhead", Meaning: "search overhead"},
	{Name: "control_bytes", Meaning: "control overhead"},
	{Name: "program_bytes", Meaning: "the programs' overhead"},
	{Name: "frames_sent", Meaning: "frames sent"},
	{Name: "frames_delivered", Meaning: "frames delivered"},
	{Name: "frames_lost", Meaning: "frames lost"},
}

// The flows' metrics come before the lesser headlines, which are the last.
const maxHeadlines, lesser = 6, 4

type figure struct {
	Name, Meaning string
	Value         float64
}

// serving says how a page reaches its reader: Live, it asks for more, and with Steer it can send events.
type serving struct{ Live, Steer bool }

type runView struct {
	*results.Summary
	serving
	Execs        []results.Exec
	Convergences []traffic.Convergence
	Logs         []string
	Description  string
	// Running says that the page is being served during the run.
	Running, Overloaded          bool
	Headlines, Fidelity, Figures []figure
	YAML                         string
	// Data is the replay, as JSON, gzipped, in base64: an alphabet that needs no escaping.
	Data template.HTML
}

func runPage(dir string, how serving) ([]byte, error) {
	summary, err := results.ReadSummary(dir)
	if err != nil {
		return nil, err
	}
	path := filepath.Join(dir, results.ScenarioFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	s, err := scenario.Parse(path, text)
	if err != nil {
		return nil, err
	}
	replay, err := readReplay(dir, summary, s)
	if err != nil {
		return nil, err
	}
	if !summary.Partial {
		if _, err := audit.Run(dir, summary); err != nil {
			return nil, err
		}
	}
	view := runView{
		Summary: summary, Description: s.Description, YAML: string(text),
		serving: how, Running: how.Live && summary.Partial, Overloaded: summary.Metrics["overloaded"] != 0,
	}
	if view.Execs, err = optional(replay, results.Execs); err != nil {
		return nil, err
	}
	if view.Convergences, err = optional(replay, traffic.Convergences); err != nil {
		return nil, err
	}
	logs, _ := os.ReadDir(filepath.Join(dir, results.LogsDir)) // A copy of the folder may lack them.
	for _, entry := range logs {
		view.Logs = append(view.Logs, entry.Name())
	}
	data, err := replay.pack()
	if err != nil {
		return nil, err
	}
	view.Data = template.HTML(data)
	wanted := slices.Clone(headlines)
	for _, m := range summary.Own() {
		if strings.HasPrefix(m.Name, metric.OfFlow) {
			words, _ := inWords(m.Name)
			wanted = slices.Insert(wanted, len(wanted)-lesser, figure{Name: m.Name, Meaning: words})
		}
	}
	for _, f := range wanted {
		if value, ok := summary.Metrics[f.Name]; ok && len(view.Headlines) < maxHeadlines {
			view.Headlines = append(view.Headlines, figure{f.Name, f.Meaning, value})
		}
	}
	rest := maps.Clone(summary.Metrics)
	for _, m := range catalog.Metrics().With(summary.Own()...) {
		if value, ok := rest[m.Name]; ok && m.Host {
			view.Fidelity = append(view.Fidelity, figure{m.Name, m.Meaning, value})
		} else if ok {
			view.Figures = append(view.Figures, figure{m.Name, m.Meaning, value})
		}
		delete(rest, m.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(rest)) {
		view.Figures = append(view.Figures, figure{Name: name, Value: rest[name]})
	}
	return render("run.html", view)
}
