package browser

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

type recording struct {
	mu    sync.Mutex
	bytes bytes.Buffer
}

func (r *recording) Write(b []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.bytes.Write(b)
}

func (r *recording) String() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.bytes.String()
}

// A lie gets a request and a way to pass any on, and returns the answer, or nil for the true one.
type lie func(path, body string, forward func(path, body string) []byte) []byte

// A tap stands in front of a relay, as the proxy that it may have. It records what passes, and can lie.
type tap struct {
	t            testing.TB
	url, folder  string
	traffic, log recording
	lie          atomic.Pointer[lie]
	bytes, polls atomic.Int64
	target       atomic.Pointer[url.URL]
	trouble      atomic.Pointer[trouble]
	pageBytes    atomic.Int64
}

// A trouble deals with a request in the network's place, and says whether it did.
type trouble func(w http.ResponseWriter, r *http.Request) bool

// run puts a new relay behind the tap's address.
func (p *tap) run(pool string, flags ...string) {
	args := append([]string{"relay", "--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0", "--pool", pool, "--invitations", p.folder}, flags...)
	target, err := url.Parse(daemon(p.t, command("hospital-a", args...), &p.log))
	check(p.t, err)
	p.target.Store(target)
}

// during has trouble for the length of one step. A request that stalls then waits until the step is over.
func (p *tap) during(befall func(w http.ResponseWriter, r *http.Request, over <-chan struct{}) bool, step func()) {
	p.t.Helper()
	over := make(chan struct{})
	defer close(over)
	now := trouble(func(w http.ResponseWriter, r *http.Request) bool { return befall(w, r, over) })
	p.trouble.Store(&now)
	defer p.trouble.Store(nil)
	step()
}

func startRelay(t testing.TB, pool string) *tap {
	p := &tap{t: t, folder: t.TempDir()}
	p.run(pool)
	proxy := &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(p.target.Load()) }}
	proxy.ModifyResponse = func(r *http.Response) error {
		if !strings.HasPrefix(r.Request.URL.Path, "/v1/") {
			r.Body = countedBody{r.Body, &p.pageBytes}
		}
		return nil
	}
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if trouble := p.trouble.Load(); trouble != nil && (*trouble)(w, r) {
			return
		}
		if _, measuring := t.(*testing.B); !strings.HasPrefix(r.URL.Path, "/v1/") || (measuring && strings.HasPrefix(r.URL.Path, "/v1/blobs")) {
			_, _ = fmt.Fprintln(&p.traffic, r.URL, r.Header)
			proxy.ServeHTTP(w, r)
			return
		}
		p.pass(w, r, proxy)
	}))
	t.Cleanup(func() { server.CloseClientConnections(); server.Close() })
	p.url = strings.Replace(server.URL, "127.0.0.1", "localhost", 1)
	return p
}

type countedBody struct {
	io.ReadCloser
	count *atomic.Int64
}

func (c countedBody) Read(b []byte) (int, error) {
	n, err := c.ReadCloser.Read(b)
	c.count.Add(int64(n))
	return n, err
}

func (p *tap) pass(w http.ResponseWriter, r *http.Request, proxy http.Handler) {
	request, _ := httputil.DumpRequest(r, true)
	body, _ := io.ReadAll(r.Body)
	var answer *httptest.ResponseRecorder
	forward := func(path, body string) []byte {
		changed := r.Clone(r.Context())
		changed.URL.Path, changed.Body, changed.ContentLength, answer = path, io.NopCloser(strings.NewReader(body)), int64(len(body)), httptest.NewRecorder()
		proxy.ServeHTTP(answer, changed)
		return answer.Body.Bytes()
	}
	if lie := p.lie.Load(); lie != nil {
		if told := (*lie)(r.URL.Path, string(body), forward); told != nil {
			_, _ = w.Write(told)
			return
		}
	}
	forward(r.URL.Path, string(body))
	response, _ := httputil.DumpResponse(answer.Result(), true)
	if p.bytes.Add(int64(len(request) + len(response))); strings.HasPrefix(r.URL.Path, "/v1/writes/") {
		p.polls.Add(1)
	}
	_, _ = fmt.Fprintf(&p.traffic, "%s\n%s\n", request, response)
	w.WriteHeader(answer.Code)
	_, _ = w.Write(answer.Body.Bytes())
}

func (p *tap) invite(flags ...string) string {
	return run(p.t, command("hospital-a", append([]string{"relay", "invite", "--invitations", p.folder, "--url", p.url}, flags...)...))
}

// while tells a lie for the length of one step, which must have been told it.
func (p *tap) while(tell lie, step func()) {
	p.t.Helper()
	var told atomic.Bool
	counted := lie(func(path, body string, forward func(path, body string) []byte) []byte {
		answer := tell(path, body, forward)
		told.CompareAndSwap(false, answer != nil)
		return answer
	})
	p.lie.Store(&counted)
	defer p.lie.Store(nil)
	if step(); !told.Load() {
		p.t.Fatal("the lie was never told")
	}
}
