// Package page serves the page, for "maskledger serve" and for a relay.
package page

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"mime"
	"net"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"
)

//go:embed static script/*.js script/*/*.js built
var files embed.FS

// A Host says where the page's handlers run.
type Host string

// They run in the command that serves the page, or in the browser's own workers.
const (
	Local   Host = "local"
	Relayed Host = "relay"
)

// HowToBuild is what a command without the WebAssembly says.
const HowToBuild = "this maskledger was built without the patient's page: take a release, or run scripts/page.sh and build it again"

// IsBuilt reports whether the page can run from a relay.
func IsBuilt() bool {
	_, err := fs.Stat(files, "built/worker.wasm")
	return err == nil
}

// Secure sets the headers of every answer.
func Secure(h http.Header) {
	// A PDF's own tab inherits this policy, and some browsers' viewers are objects.
	h.Set("Content-Security-Policy", "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; img-src 'self'; connect-src 'self'; object-src blob:; "+
		"base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'")
	h.Set("X-Frame-Options", "DENY") // WebKit would copy a frame-ancestors onto that tab, and leave it blank
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
}

// Mount adds the page and its files.
func Mount(mux *http.ServeMux, host Host) {
	home := bytes.Replace(read("static/page.html"), []byte("data-host"), fmt.Appendf(nil, "data-host=%q", host), 1)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		if Secure(w.Header()); host == Relayed && !IsBuilt() {
			http.Error(w, HowToBuild, http.StatusNotImplemented)
			return
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = w.Write(home)
	})
	_ = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, _ error) error { // embedded, so it cannot fail
		if _, below, _ := strings.Cut(name, "/"); !entry.IsDir() && path.Ext(name) != ".html" && path.Ext(name) != ".md" {
			mux.Handle("GET /static/"+below, asset(name, host))
		}
		return nil
	})
}

func read(name string) []byte {
	content, _ := files.ReadFile(name) // embedded, so it is there
	return content
}

// asset lets a phone keep its copy for as long as that is the current one.
func asset(name string, host Host) http.HandlerFunc {
	tag := sync.OnceValue(func() string { return fmt.Sprintf(`W/"%x"`, sha256.Sum256(read(name))) })
	zipped := sync.OnceValue(func() []byte {
		var out bytes.Buffer
		w, _ := gzip.NewWriterLevel(&out, gzip.BestCompression) // which is a valid level
		_, _ = w.Write(read(name))                              // a buffer takes anything
		_ = w.Close()
		return out.Bytes()
	})
	if host == Relayed {
		go zipped()
	}
	return func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		if Secure(h); host == Relayed {
			h.Set("Cache-Control", "no-cache")
			h.Set("ETag", tag())
			h.Set("Vary", "Accept-Encoding")
		}
		if host == Local || !strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
			http.ServeFileFS(w, r, files, name)
			return
		}
		h.Set("Content-Type", mime.TypeByExtension(path.Ext(name)))
		h.Set("Content-Encoding", "gzip")
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(zipped()))
	}
}

// Serve runs a server until ctx ends, and then gives its requests a moment.
func Serve(ctx context.Context, server *http.Server, listener net.Listener) error {
	server.ReadHeaderTimeout, server.BaseContext = 10*time.Second, func(net.Listener) context.Context { return ctx }
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	grace, stop := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer stop()
	_ = errors.Join(server.Shutdown(grace), server.Close())
	return nil
}
