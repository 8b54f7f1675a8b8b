package testneed

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Binaries builds airbed and airbed-node, and returns the folder that holds them.
func Binaries(t testing.TB) string {
	t.Helper()
	dir := t.TempDir()
	if err := Build(dir, "airbed/testbed/cmd/airbed", "airbed/node/cmd/airbed-node"); err != nil {
		t.Fatal(err)
	}
	return dir
}

// Build compiles main packages into dir. It is for TestMain, which builds once for all tests.
func Build(dir string, packages ...string) error {
	args := append([]string{"build", "-o", dir + string(filepath.Separator)}, packages...)
	if output, err := exec.Command("go", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w\n%s", err, output)
	}
	return nil
}

// RunWithAirbed is the TestMain of tests that use the command. It builds airbed and airbed-node where
// any user can run them, and sets *airbed to the former's path.
func RunWithAirbed(m *testing.M, airbed *string) int {
	dir, err := os.MkdirTemp("", "airbed-test")
	if err == nil {
		defer os.RemoveAll(dir)
		err = errors.Join(os.Chmod(dir, 0o755), Build(dir, "airbed/testbed/cmd/airbed", "airbed/node/cmd/airbed-node"))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	*airbed = filepath.Join(dir, "airbed")
	return m.Run()
}
