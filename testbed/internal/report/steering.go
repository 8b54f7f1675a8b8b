package report

import (
	"crypto/subtle"
	"encoding/json"
	"io"
	"net/http"
	"sync"
	"time"

	"airbed/testbed/internal/steer"
)

// A statusCache keeps any number of readers from costing the run more than one does.
type statusCache struct {
	sync.Mutex
	reply   steer.Reply
	expires time.Time
}

func (l *Live) serveStatus(w http.ResponseWriter, r *http.Request) {
	l.status.Lock()
	if began := time.Now(); began.After(l.status.expires) {
		if l.status.reply = l.desk.Ask(r.Context(), steer.Request{}); r.Context().Err() == nil {
			l.status.expires = time.Now().Add(min(pollEvery, max(pollEvery/10, 9*time.Since(began))))
		}
	}
	reply := l.status.reply
	l.status.Unlock()
	answer(w, reply)
}

// serveEvent takes an event from our own page, in the hands of whoever has the secret.
func (l *Live) serveEvent(w http.ResponseWriter, r *http.Request) {
	origin := r.Header.Get("Origin")
	if origin != "" && origin != "http://"+r.Host || http.NewCrossOriginProtection().Check(r) != nil {
		http.Error(w, "only the live page itself may steer", http.StatusForbidden)
		return
	}
	if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+l.secret)) != 1 {
		http.Error(w, "steering needs the secret: open the address that airbed printed", http.StatusForbidden)
		return
	}
	event, err := io.ReadAll(http.MaxBytesReader(w, r.Body, steer.MaxEvent))
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	reply := l.desk.Ask(r.Context(), steer.Request{Event: new(string(event))})
	l.status.Lock()
	l.status.expires = time.Time{}
	l.status.Unlock()
	answer(w, reply)
}

// answer sends the run's reply, which says itself whether the run refused.
func answer(w http.ResponseWriter, reply steer.Reply) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(reply) // The browser may have gone.
}
