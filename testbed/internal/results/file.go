package results

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// WriteFile replaces a file in one step, so that a reader or a crash never meets half of it.
func WriteFile(path string, content []byte) error {
	return replaceAfter(path, content, func() error { return nil })
}

// replaceAfter is [WriteFile] with a step that comes at the last moment, when only the renaming is left.
func replaceAfter(path string, content []byte, step func() error) error {
	temp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	_, err = temp.Write(content)
	if err := errors.Join(err, temp.Chmod(0o644), temp.Close()); err != nil {
		return err
	}
	if err := step(); err != nil {
		return err
	}
	return os.Rename(temp.Name(), path)
}

// WriteJSON writes v, indented, with [WriteFile].
func WriteJSON[T any](path string, v T) error {
	text, err := indented(v)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return WriteFile(path, text)
}

func indented[T any](v T) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	err := encoder.Encode(v)
	return text.Bytes(), err
}
