package relay

import (
	"errors"
	"io"
	"net/http"
	"time"
)

const (
	// stall is how long a guest may send or take nothing.
	stall = 2 * time.Minute
	// grace is how long the server waits for the rest of a body that nobody reads, so that the caller can see the answer.
	grace = time.Second
)

// withDeadlines keeps callers from holding connections open: a server drains an unread body before it answers, however long that takes.
func withDeadlines(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		connection := http.NewResponseController(w)
		if r.ContentLength != 0 {
			_ = connection.SetReadDeadline(time.Now().Add(grace)) // not every connection has deadlines
		}
		next.ServeHTTP(steadyWriter{w, connection}, r)
	})
}

// steadyBody lets a guest's body take as long as it keeps moving.
func steadyBody(w http.ResponseWriter, r *http.Request) io.Reader {
	connection := http.NewResponseController(w)
	return readerFunc(func(b []byte) (int, error) {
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

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(b []byte) (int, error) { return f(b) }

type steadyWriter struct {
	http.ResponseWriter
	connection *http.ResponseController
}

func (w steadyWriter) Write(b []byte) (int, error) {
	_ = w.connection.SetWriteDeadline(time.Now().Add(stall))
	return w.ResponseWriter.Write(b)
}

func (w steadyWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
