package sim

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

const (
	// logBuffer is how much of its log a node holds back. Thousands of nodes cannot each keep a file open.
	logBuffer = 4 << 10
	// logLimit keeps a node that floods its log from filling the disk.
	logLimit = 8 << 20
)

type nodeLog struct {
	path    string
	pending []byte
	written int
}

func (l *nodeLog) create(dir, name string) error {
	l.path = filepath.Join(dir, "logs", name+".log")
	err := os.WriteFile(l.path, nil, 0o666)
	if errors.Is(err, os.ErrNotExist) {
		if err = os.MkdirAll(filepath.Dir(l.path), 0o777); err == nil {
			err = os.WriteFile(l.path, nil, 0o666)
		}
	}
	return err
}

func (l *nodeLog) add(now time.Duration, line string) error {
	if l.written >= logLimit {
		return nil
	}
	l.pending = fmt.Appendf(l.pending, "%9.3f %s\n", now.Seconds(), line)
	if l.written+len(l.pending) >= logLimit {
		l.pending = fmt.Appendf(l.pending, "airbed: the log has reached %d MB; the rest is dropped\n", logLimit>>20)
	} else if len(l.pending) < logBuffer {
		return nil
	}
	return l.flush()
}

func (l *nodeLog) flush() error {
	if len(l.pending) == 0 {
		return nil
	}
	f, err := os.OpenFile(l.path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = f.Write(l.pending)
	l.written += len(l.pending)
	l.pending = l.pending[:0]
	return errors.Join(err, f.Close())
}
