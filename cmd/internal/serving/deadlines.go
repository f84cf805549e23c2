// Package serving is what the relay and the bridge share: deadlines, limits and certificates.
package serving

import (
	"errors"
	"io"
	"net/http"
	"time"
)

const (
	// stall is how long a caller may send or take nothing.
	stall = 2 * time.Minute
	// grace is how long the server waits for the rest of a body that nobody reads, so that the caller can see the answer.
	grace = time.Second
)

// WithDeadlines keeps callers from holding connections open: a server drains an unread body before it answers, however long that takes.
func WithDeadlines(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		connection := http.NewResponseController(w)
		if r.ContentLength != 0 {
			_ = connection.SetReadDeadline(time.Now().Add(grace)) // not every connection has deadlines
		}
		next.ServeHTTP(steadyWriter{w, connection}, r)
	})
}

// SteadyBody lets a caller's body take as long as it keeps moving.
func SteadyBody(w http.ResponseWriter, r *http.Request) io.Reader {
	connection := http.NewResponseController(w)
	return ReaderFunc(func(b []byte) (int, error) {
		_ = connection.SetReadDeadline(time.Now().Add(stall))
		n, err := r.Body.Read(b)
		if err == nil {
			_ = connection.SetReadDeadline(time.Now().Add(grace))
		} else if errors.Is(err, io.EOF) { // or the request would be cancelled while it is being served
			_ = connection.SetReadDeadline(time.Time{})
		}
		return n, err
	})
}

// A ReaderFunc is an io.Reader.
type ReaderFunc func([]byte) (int, error)

func (f ReaderFunc) Read(b []byte) (int, error) { return f(b) }

type steadyWriter struct {
	http.ResponseWriter
	connection *http.ResponseController
}

func (w steadyWriter) Write(b []byte) (int, error) {
	_ = w.connection.SetWriteDeadline(time.Now().Add(stall))
	return w.ResponseWriter.Write(b)
}

func (w steadyWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
