package results

import (
	"encoding/xml"
	"path/filepath"
	"strings"
)

// A junitSuite has the four attributes that Jenkins's junit-10.xsd requires. Errors stays 0, since
// whatever goes wrong is reported as a failure.
type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Class   string        `xml:"classname,attr"`
	Name    string        `xml:"name,attr"`
	Failure *junitFailure `xml:"failure"`
}

type junitFailure struct {
	Message string `xml:"message,attr"`
	Detail  string `xml:",chardata"`
}

// writeJUnit writes a test case for the run itself and one for each expectation.
func (s *Summary) writeJUnit(dir string) error {
	suite := junitSuite{Name: s.Scenario}
	add := func(name string, passed bool, why string) {
		c := junitCase{Class: "airbed." + s.Scenario, Name: name}
		if suite.Tests++; !passed {
			suite.Failures++
			c.Failure = &junitFailure{Headline(why), why}
		}
		suite.Cases = append(suite.Cases, c)
	}
	why := strings.Join(s.Failures, "\n")
	if why == "" {
		why = "the run was interrupted"
	}
	add("the run finishes", !s.Partial && len(s.Failures) == 0, why)
	for _, v := range s.Expectations {
		add(v.Metric+" "+v.Expect, v.Passed, v.String())
	}
	text, err := xml.MarshalIndent(struct {
		XMLName xml.Name   `xml:"testsuites"`
		Suite   junitSuite `xml:"testsuite"`
	}{Suite: suite}, "", "  ")
	if err != nil {
		return err
	}
	return WriteFile(filepath.Join(dir, JUnitFile), append([]byte(xml.Header), append(text, '\n')...))
}
