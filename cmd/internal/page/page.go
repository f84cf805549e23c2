// Package page serves the page, for "maskledger serve" and for a relay.
package page

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"mime"
	"net"
	"net/http"
	"path"
	"regexp"
	"strings"
	"sync"
	"time"
)

//go:embed static script/*.js built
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
	h.Set("Content-Security-Policy", "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; img-src 'self'; connect-src 'self'; frame-src 'self' blob:; "+
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'")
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
	mux.HandleFunc("GET /static/viewer.html", serveViewer)
	for _, folder := range []string{"static", "script", "built"} {
		entries, _ := files.ReadDir(folder)
		for _, entry := range entries {
			if name := entry.Name(); path.Ext(name) != ".html" && path.Ext(name) != ".md" {
				mux.Handle("GET /static/"+name, asset(folder+"/"+name, host))
			}
		}
	}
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
		w := gzip.NewWriter(&out)
		_, _ = w.Write(read(name)) // a buffer takes anything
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

var inline = regexp.MustCompile(`(?s)<(script|style)>(.*?)</`)

// serveViewer gives the viewer an origin of its own, no network, and no code but the lines in its file.
func serveViewer(w http.ResponseWriter, _ *http.Request) {
	viewer, policy := read("static/viewer.html"), "default-src 'none'; sandbox allow-scripts; img-src blob:; frame-ancestors 'self'"
	for _, match := range inline.FindAllSubmatch(viewer, -1) {
		sum := sha256.Sum256(match[2])
		policy += fmt.Sprintf("; %s-src 'sha256-%s'", match[1], base64.StdEncoding.EncodeToString(sum[:]))
	}
	Secure(w.Header())
	w.Header().Set("Content-Security-Policy", policy)
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = w.Write(viewer)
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
