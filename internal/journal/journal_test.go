package journal

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// version1 is the records "one", "" and "three" as stored. Later versions must still read it.
const version1 = "airbed journal 1\n" +
	"\x00\x00\x00\x03\x0a\xf4\x2f\x73one" + "\x00\x00\x00\x00\x21\x44\xdf\x1c" + "\x00\x00\x00\x05\x36\x23\xaa\xf5three"

const name = "../a key/with\x00anything"

// restart opens a folder as a new process would, and returns where its complaints go.
func restart(dir string) (*Folder, *strings.Builder) {
	log := new(strings.Builder)
	return NewFolder(dir, func(err error) { fmt.Fprintln(log, err) }), log
}

func holding(t *testing.T, file string) (*Folder, *strings.Builder) {
	t.Helper()
	f, log := restart(t.TempDir())
	if err := os.WriteFile(f.path(name), []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	return f, log
}

func show(records [][]byte) string { return fmt.Sprintf("%q", records) }

func TestRecordsOutlastARestartUntilErased(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	first, log := restart(dir)
	for _, record := range []string{"one", "", "three"} {
		first.Append(name, []byte(record))
	}
	first.Append("other", []byte("x"))
	if file, _ := os.ReadFile(first.path(name)); string(file) != version1 || log.Len() > 0 {
		t.Errorf("wrote %q, and logged %q", file, log)
	}
	second, log := restart(dir)
	if got := show(second.Records(name)); got != `["one" "" "three"]` {
		t.Errorf("read %s", got)
	}
	second.Erase(name)
	if files, _ := os.ReadDir(dir); len(files) != 1 || second.Records(name) != nil || show(second.Records("other")) != `["x"]` || log.Len() > 0 {
		t.Errorf("erasing one list left %v, and logged %q", files, log)
	}
}

func TestAFileCutOrDamagedAnywhereKeepsWhatCameBefore(t *testing.T) {
	for at := range len(version1) {
		want := `["new"]`
		if at >= len(header)+2*recordHead+3 {
			want = `["one" "" "new"]`
		} else if at >= len(header)+recordHead+3 {
			want = `["one" "new"]`
		}
		files := []string{version1[:at]}
		if at >= len(header) {
			flipped := []byte(version1)
			flipped[at] ^= 0x40
			files = append(files, string(flipped))
		}
		for _, file := range files {
			f, _ := holding(t, file)
			f.Append(name, []byte("new"))
			if got := show(f.Records(name)); got != want {
				t.Errorf("%q and one more record gave %s, want %s", file, got, want)
			}
		}
	}
	f, log := holding(t, version1+strings.Repeat("\x00", 64))
	if got := f.Records(name); len(got) != 3 || !strings.Contains(log.String(), ".journal: dropping the last 64 bytes, since the record at byte 49 ") {
		t.Errorf("trailing zeros gave %s, and the log %q", show(got), log)
	}
}

func TestAForeignFileIsLeftAlone(t *testing.T) {
	const later = "airbed journal 2\nwho knows"
	f, log := holding(t, later)
	f.Append(name, []byte("a"))
	f.Append(name, []byte("b"))
	if strings.Count(log.String(), ".journal: it does not start as a journal of version 1 does") != 1 {
		t.Errorf("logged %q", log)
	}
	f.Erase(name)
	if file, _ := os.ReadFile(f.path(name)); string(file) != later {
		t.Errorf("the file is now %q", file)
	}
}

func TestAFolderThatCannotBeMadeIsComplainedOfOnce(t *testing.T) {
	f, log := restart(filepath.Join(os.DevNull, "data"))
	f.Append("film", []byte("a"))
	f.Append("film", []byte("b"))
	if strings.Count(log.String(), `"film" will not outlast a restart: `) != 1 {
		t.Errorf("logged %q", log)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(version1))
	f.Add([]byte(header[:5]))
	f.Fuzz(func(t *testing.T, file []byte) {
		records, sound, _ := parse(file)
		again := []byte(header)
		for _, record := range records {
			again = appendRecord(again, record)
		}
		if (sound > 0 || records != nil) && !bytes.Equal(again, file[:sound]) {
			t.Errorf("%q was read as %s", file[:sound], show(records))
		}
	})
}
