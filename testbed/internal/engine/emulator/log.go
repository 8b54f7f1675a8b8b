package emulator

import (
	"cmp"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// A log keeps its first maxLog bytes, or its share of maxLogs, and its last logTail.
	maxLog  = 8 << 20
	maxLogs = 1 << 30
	logTail = 32 << 10
	// Past its limit a log is read once a floodPause, so that a flood cannot take a processor.
	floodPause = time.Millisecond
	pipeSize   = 64 << 10
)

var pipeBuffers = sync.Pool{New: func() any { return new([pipeSize]byte) }}

// A logFile takes the output of one program at a time. It holds no descriptor between writes.
type logFile struct {
	path string
	// size counts all that was written to it, and may pass limit.
	size, limit int64
	tail        []byte
	tailSaved   time.Time
	err         error // the first
}

func createLog(path string, limit int64) (*logFile, error) {
	return &logFile{path: path, limit: limit}, os.WriteFile(path, nil, 0o666)
}

func (l *logFile) write(p []byte) {
	head := min(int64(len(p)), max(0, l.limit-l.size))
	if head > 0 {
		l.writeAt(p[:head], l.size)
	}
	l.size += int64(len(p))
	if rest := p[head:]; len(rest) > 0 {
		l.tail = append(l.tail, rest[max(0, len(rest)-logTail):]...)
		l.tail = l.tail[:copy(l.tail, l.tail[max(0, len(l.tail)-logTail):])]
		if time.Since(l.tailSaved) > time.Second {
			l.saveTail()
		}
	}
}

// saveTail writes the tail over the one before, which is never longer.
func (l *logFile) saveTail() {
	if len(l.tail) == 0 {
		return
	}
	var text []byte
	if omitted := l.size - l.limit - int64(len(l.tail)); omitted > 0 {
		text = fmt.Appendf(nil, "\n[airbed: the log is too long; %d bytes are left out here]\n", omitted)
	}
	l.writeAt(append(text, l.tail...), l.limit)
	l.tailSaved = time.Now()
}

func (l *logFile) writeAt(p []byte, offset int64) {
	file, err := os.OpenFile(l.path, os.O_WRONLY|os.O_CREATE|syscall.O_NOFOLLOW, 0o666)
	if err == nil {
		_, err = file.WriteAt(p, offset)
		err = cmp.Or(err, file.Close())
	}
	l.err = cmp.Or(l.err, err)
}

// A logPipe copies what a job writes to its log.
type logPipe struct {
	reader *os.File
	conn   syscall.RawConn
	copied chan struct{}
	mu     sync.Mutex
	log    *logFile
}

// attach returns a pipe into the log, and its end for the program.
func (l *logFile) attach() (*logPipe, *os.File, error) {
	reader, writer, err := os.Pipe()
	if err != nil {
		return nil, nil, err
	}
	p := &logPipe{reader: reader, log: l, copied: make(chan struct{})}
	p.conn, _ = reader.SyscallConn() // fails only for a nil file
	go func() {
		defer close(p.copied)
		for more := true; more; {
			var flooding bool
			err := p.conn.Read(func(fd uintptr) bool {
				var n int
				n, flooding = p.copyOnce(fd)
				more = n != 0
				return n >= 0
			})
			if err != nil {
				return
			}
			if flooding {
				time.Sleep(floodPause)
			}
		}
	}()
	return p, writer, nil
}

// copyOnce empties the pipe. n is 0 at its end, and negative if there was nothing in it.
func (p *logPipe) copyOnce(fd uintptr) (n int, flooding bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	buffer := pipeBuffers.Get().(*[pipeSize]byte)
	defer pipeBuffers.Put(buffer)
	if n, _ = unix.Read(int(fd), buffer[:]); n > 0 {
		p.log.write(buffer[:n])
	}
	return n, p.log.size > p.log.limit
}

// flush puts all that has been written so far into the file.
func (p *logPipe) flush() error {
	_ = p.conn.Control(func(fd uintptr) { p.copyOnce(fd) }) // a closed pipe has been flushed
	p.mu.Lock()
	defer p.mu.Unlock()
	p.log.saveTail()
	return p.log.err
}

func (p *logPipe) close() error {
	err := p.flush()
	p.reader.Close()
	<-p.copied
	return err
}
