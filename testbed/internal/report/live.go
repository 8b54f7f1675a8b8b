package report

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"airbed/testbed/internal/results"
	"airbed/testbed/internal/steer"
)

// Listen opens the live view's socket. An address that names no host means loopback.
func Listen(address string) (*net.TCPListener, error) {
	host, port := splitAddress(address)
	at, err := net.ResolveTCPAddr("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, fmt.Errorf("%w; write PORT or HOST:PORT", err)
	}
	return net.ListenTCP("tcp", at)
}

func splitAddress(address string) (host, port string) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = "", address
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return host, port
}

// Live serves the report of a run that is still being written, with its logs and its status.
type Live struct {
	// URL has the secret, if the page may steer.
	URL string

	dir, host, secret string
	desk              *steer.Desk
	server            http.Server
	status            statusCache

	mutex   sync.Mutex
	page    []byte
	expires time.Time
	// watched is when the page was last asked for. final is closed once the finished page is served.
	watched time.Time
	final   chan struct{}
}

// pollEvery is how often the page's script asks again.
const pollEvery = time.Second

// Serve serves the run in dir on the socket that [Listen] opened for address.
func Serve(listener net.Listener, address, dir string, desk *steer.Desk, steers bool) *Live {
	host, _ := splitAddress(address)
	l := &Live{URL: "http://" + listener.Addr().String() + "/", dir: dir, host: host, desk: desk}
	if steers {
		l.secret = rand.Text()
		l.URL += "?secret=" + l.secret
	}
	l.server = http.Server{Handler: l, ReadHeaderTimeout: 5 * time.Second, WriteTimeout: time.Minute}
	go l.server.Serve(listener) //nolint:errcheck // It ends with Close, and the run does not depend on it.
	return l
}

// Close ends the server, once a page that is open has had the chance to fetch the finished run.
func (l *Live) Close() error {
	l.mutex.Lock()
	watched, final := time.Since(l.watched) < 3*pollEvery, make(chan struct{})
	l.expires, l.final = time.Time{}, final
	l.mutex.Unlock()
	if watched {
		select {
		case <-final:
		case <-time.After(3 * pollEvery):
		}
	}
	return l.server.Close()
}

func (l *Live) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	for name, value := range map[string]string{
		"Cache-Control": "no-store", "X-Frame-Options": "DENY", "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin",
	} {
		w.Header().Set(name, value)
	}
	log, isLog := strings.CutPrefix(r.URL.Path, "/"+results.LogsDir+"/")
	switch {
	case !l.ours(r):
		http.Error(w, "this is not one of the live view's names; use localhost, or the address given to --live", http.StatusForbidden)
	case r.Method == http.MethodPost && r.URL.Path == "/event" && l.secret != "":
		l.serveEvent(w, r)
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "the live view is read-only", http.StatusMethodNotAllowed)
	case isLog:
		l.serveLog(w, r, log)
	case r.URL.Path == "/status":
		l.serveStatus(w, r)
	case r.URL.Path != "/" && r.URL.Path != "/"+File:
		http.NotFound(w, r)
	default:
		l.servePage(w)
	}
}

// ours refuses foreign names, through which another site could rebind its own to this port and read
// the page. A forwarded port arrives under localhost.
func (l *Live) ours(r *http.Request) bool {
	host, _, err := net.SplitHostPort(r.Host)
	if err != nil {
		host = strings.Trim(r.Host, "[]")
	}
	if strings.EqualFold(host, "localhost") || strings.EqualFold(host, l.host) {
		return true
	}
	addr, err := netip.ParseAddr(host)
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return err == nil && (addr.IsLoopback() || local != nil && addr == local.AddrPort().Addr().Unmap())
}

// serveLog serves plain files alone, since the nodes' programs can write to the folder.
func (l *Live) serveLog(w http.ResponseWriter, r *http.Request, name string) {
	file, err := os.OpenFile(filepath.Join(l.dir, results.LogsDir, filepath.Base(name)), os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	defer file.Close()
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	http.ServeContent(w, r, "", time.Time{}, file)
}

func (l *Live) servePage(w http.ResponseWriter) {
	page, final, err := l.current()
	if final != nil {
		defer close(final)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Length", fmt.Sprint(len(page)))
	_, err = w.Write(page)
	_ = errors.Join(err, http.NewResponseController(w).Flush()) // The browser has gone.
}

func (l *Live) current() (page []byte, final chan struct{}, err error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.watched, final, l.final = time.Now(), l.final, nil
	if l.watched.After(l.expires) {
		if l.page, err = runPage(l.dir, serving{Live: final == nil, Steer: final == nil && l.secret != ""}); err != nil {
			return nil, final, err
		}
		// Drawing shares the host with the run, so it gets a tenth of a core at most.
		l.expires = time.Now().Add(max(pollEvery/2, 9*time.Since(l.watched)))
	}
	return l.page, final, nil
}
