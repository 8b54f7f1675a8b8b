package journal

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// A Folder keeps each list in a file. Records outlast the process as soon as they are appended, but
// are not synced to the disk. A list whose file fails is complained of once, and no longer kept.
type Folder struct {
	dir      string
	complain func(error)
	// usable has the lists whose files have been read, and whether they can be added to.
	usable map[string]bool
}

// NewFolder touches nothing. The folder is made at the first Append.
func NewFolder(dir string, complain func(error)) *Folder {
	return &Folder{dir: dir, complain: complain, usable: map[string]bool{}}
}

// path hashes the name, which may be any text.
func (f *Folder) path(name string) string {
	sum := sha256.Sum256([]byte(name))
	return filepath.Join(f.dir, fmt.Sprintf("%x.journal", sum[:16]))
}

func (f *Folder) check(name string, err error) {
	if f.usable[name] = err == nil; err != nil {
		f.complain(fmt.Errorf("%q will not outlast a restart: %w", name, err))
	}
}

// Records returns a list, in order, up to any damage. That is cut off, so that new records can be read.
func (f *Folder) Records(name string) [][]byte {
	path := f.path(name)
	file, err := os.ReadFile(path)
	if err != nil {
		f.check(name, ignoreMissing(err))
		return nil
	}
	records, sound, err := parse(file)
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	} else if sound < len(file) {
		f.complain(fmt.Errorf("%s: dropping the last %d bytes, since the record at byte %d is cut off or damaged", path, len(file)-sound, sound))
		err = os.Truncate(path, int64(sound))
	}
	f.check(name, err)
	return records
}

func (f *Folder) isUsable(name string) bool {
	if _, read := f.usable[name]; !read {
		f.Records(name)
	}
	return f.usable[name]
}

// Append adds a record to a list.
func (f *Folder) Append(name string, record []byte) {
	if f.isUsable(name) {
		f.check(name, f.write(f.path(name), record))
	}
}

func (f *Folder) write(path string, record []byte) error {
	if err := os.MkdirAll(f.dir, 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	info, err := file.Stat()
	if err == nil {
		var b []byte
		if info.Size() == 0 {
			b = []byte(header)
		}
		_, err = file.Write(appendRecord(b, record))
	}
	return errors.Join(err, file.Close())
}

// Erase empties a list. It leaves a file that is not a journal of this version.
func (f *Folder) Erase(name string) {
	defer delete(f.usable, name)
	if !f.usable[name] {
		// One that filled the disk is sound, and must go.
		if f.Records(name); !f.usable[name] {
			return
		}
	}
	f.check(name, ignoreMissing(os.Remove(f.path(name))))
}

func ignoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
